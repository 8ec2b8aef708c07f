import type { FastifyRequest } from 'fastify';
import { PageError } from './refusal.ts';

function fieldOf(fields: unknown, name: string): string | undefined {
  const value = typeof fields === 'object' && fields !== null ? (fields as Record<string, unknown>)[name] : undefined;
  if (value === undefined || typeof value === 'string') return value;
  throw new PageError(400, 'bad-form', 'parameter-repeated', `The parameter ${name} is repeated. Send it once.`);
}

export function formField(request: FastifyRequest, name: string): string | undefined {
  return fieldOf(request.body, name);
}

export function queryField(request: FastifyRequest, name: string): string | undefined {
  return fieldOf(request.query, name);
}

/** As it was sent, since a signature covers its octets. */
export function rawQuery({ url }: FastifyRequest): string {
  const start = url.indexOf('?');
  return start < 0 ? '' : url.slice(start + 1);
}
