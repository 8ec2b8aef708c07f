import { afterAll, beforeAll, expect } from 'vitest';
import { Federation, type FederationOptions } from './federation.ts';
import type { Page } from './page.ts';

/** For a test that starts processes or runs several commands, on a busy machine. */
export const SLOW = { timeout: 180_000 };

/** A federation that is open for the tests of this file. */
export function useFederation(options: FederationOptions): Federation {
  const federation = new Federation(options);
  beforeAll(() => federation.open(), SLOW.timeout);
  afterAll(() => federation.remove());
  return federation;
}

export const referenceOf = (page: Page): string | undefined => /Reference:? ([\w-]{6,})/i.exec(page.text)?.[1];

/** A 4xx page that names the cause and a reference, shows no internals, and sends nothing to anyone. */
export function expectRefusal(page: Page, cause: RegExp): void {
  expect(String(page)).toMatch(/^4\d\d /);
  expect(page.headers['content-type']).toMatch(/^text\/html/);
  expect(page.text).toMatch(cause);
  expect(referenceOf(page), page.text).toBeDefined();
  expect(page.kind).toBe('error');
  expect(page.body).not.toMatch(/node_modules|stile\.js|\bat .*:\d+:\d+\)/);
}
