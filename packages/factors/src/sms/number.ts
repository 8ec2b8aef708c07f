/** E.164 allows 15 digits. The shortest numbers in use have 7, with their country code. */
const E164 = /^\+[1-9]\d{6,14}$/;

/**
 * Reads an international number as people write it, `+31 (0) 6 1234 5678` and `0031-612345678` included. A national
 * number is refused: a guess at its country would send codes to a stranger.
 */
export function toE164(written: string): string | undefined {
  const number = written
    .normalize('NFKC')
    .replace(/[\s\p{Pd}\p{Cf}./]/gu, '')
    // A spreadsheet keeps the plus sign only behind an apostrophe.
    .replace(/^'/, '')
    .replace(/^(\(?)00/, '$1+')
    .replace(/^(\(?\+\d{1,4}\)?)\(0\)/, '$1')
    .replace(/\((\+?\d+)\)/g, '$1');
  return E164.test(number) ? number : undefined;
}
