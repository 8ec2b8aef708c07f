import { hash, randomUUID } from 'node:crypto';
import type { Envelope } from './definition.ts';

/** 128 bits in hexadecimal, which is safe in a URL, an XML ID after `_`, and a command line. */
export function newId(): string {
  return randomUUID().replaceAll('-', '');
}

/** The same parts give the same id, so that a repeated event is recognised. */
export function derivedId(...parts: readonly string[]): string {
  return hash('sha256', JSON.stringify(parts)).slice(0, 32);
}

export function isId(text: string): boolean {
  return /^[0-9a-f]{32}$/.test(text);
}

/** The envelope of the one event that `role` can give in answer to `cause`. */
export function answerTo(cause: string, role: string, traceparent: string | null, time: number): Envelope {
  return { id: derivedId(cause, role), time, cause, traceparent };
}
