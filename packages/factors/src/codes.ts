import { timingSafeEqual } from 'node:crypto';

/** Removes the spaces and dashes with which people group a code, and undoes full-width characters. */
export function normaliseCode(text: string): string {
  return text.normalize('NFKC').replace(/[\s\p{Pd}\p{Cf}]/gu, '');
}

export function equalsInConstantTime(one: string, other: string): boolean {
  const [a, b] = [Buffer.from(one), Buffer.from(other)];
  return a.length === b.length && timingSafeEqual(a, b);
}
