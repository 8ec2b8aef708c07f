/** People group digits and letters, and some keyboards type them full-width. */
export function compact(text: string): string {
  return text.normalize('NFKC').replace(/[\s\p{Pd}\p{Cf}]/gu, '');
}
