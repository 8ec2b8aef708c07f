// Bodies and replies as the clients of Stepup-Middleware know them.

import { StileError } from '@stile/errors';
import { decodeText } from '@stile/files';
import { checkDocument, type Fault, formatFault, locatorFor, parseJson } from '@stile/stepup-compat';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { HttpRefusal, reportFailure } from '../failure.ts';
import type { Site } from '../site.ts';

const MOST_LISTED = 50;

/** A refusal with a reason for each thing that is wrong. */
export class Refusals extends HttpRefusal {
  readonly reasons: readonly string[];

  constructor(status: number, code: string, reasons: readonly string[]) {
    super(status, code, reasons[0] ?? '');
    this.reasons = shortened(reasons);
  }
}

export function refuseFaults(faults: readonly Fault[]): void {
  if (faults.length > 0) throw new Refusals(400, 'invalid-request', faults.map(formatFault));
}

export function readBody<T>(schema: z.ZodType<T>, { body }: FastifyRequest): T {
  const text = textOf(body);
  const json = parseJson(text);
  if (json.faults) {
    const locate = locatorFor(text);
    throw new Refusals(
      400,
      'invalid-request',
      json.faults.map((fault) => `body:${locate(fault)}: ${fault.message}`),
    );
  }
  const { value, faults } = checkDocument(schema, json.value);
  if (faults) throw new Refusals(400, 'invalid-request', faults.map(formatFault));
  return value;
}

function textOf(body: unknown): string {
  try {
    return body instanceof Uint8Array ? decodeText(body, 'body') : '';
  } catch (error) {
    throw error instanceof StileError ? new HttpRefusal(400, 'invalid-request', error.message) : error;
  }
}

/** The stock scripts count the lines that hold the word `status`, so this must go out on one line. */
export function applied({ baseUrl }: Site, warnings: readonly string[] = []): object {
  return {
    status: 'OK',
    processed_by: new URL(baseUrl).hostname,
    applied_at: new Date().toISOString().replace(/\.\d+Z$/, '+0000'),
    ...(warnings.length > 0 && { warnings: shortened(warnings) }),
  };
}

export function sendErrors(error: unknown, request: FastifyRequest, reply: FastifyReply, site: Site): FastifyReply {
  const { status, message, reference } = reportFailure(error, request.routeOptions.url, site.logger);
  if (status === 401) reply.header('www-authenticate', 'Basic realm="Stile management", charset="UTF-8"');
  if (status === 503) reply.header('retry-after', '5');
  const told = status >= 500 ? `${message} Reference: ${reference}.` : message;
  return reply.code(status).send({ errors: error instanceof Refusals ? error.reasons : [told] });
}

function shortened(lines: readonly string[]): readonly string[] {
  return lines.length > MOST_LISTED
    ? [...lines.slice(0, MOST_LISTED), `And ${lines.length - MOST_LISTED} more.`]
    : lines;
}
