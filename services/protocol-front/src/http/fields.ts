import type { BrowserMessage } from '@stile/login';
import type { FastifyRequest } from 'fastify';
import { PageError } from './page-error.ts';

function singleValue(fields: unknown, name: string): string | undefined {
  const value = typeof fields === 'object' && fields !== null ? (fields as Record<string, unknown>)[name] : undefined;
  if (value === undefined || typeof value === 'string') return value;
  throw new PageError(400, 'bad-form', 'parameter-repeated', `The parameter ${name} is repeated. Send it once.`);
}

export function formField(request: FastifyRequest, name: string): string | undefined {
  return singleValue(request.body, name);
}

export function queryField(request: FastifyRequest, name: string): string | undefined {
  return singleValue(request.query, name);
}

export function toBrowserMessage(request: FastifyRequest): BrowserMessage {
  const start = request.url.indexOf('?');
  return {
    method: request.method,
    rawQuery: start < 0 ? '' : request.url.slice(start + 1),
    query: (name) => queryField(request, name),
    form: (name) => formField(request, name),
  };
}
