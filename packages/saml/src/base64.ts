/** Decodes base64 that may be broken into lines or lack its padding. Buffer alone would skip any stray character. */
export function decodeBase64(text: string): Buffer | undefined {
  const bytes = Buffer.from(text, 'base64');
  // Most senders write it plainly, and this test costs far less than the pattern.
  if (bytes.toString('base64') === text) return bytes;
  const compact = text.replace(/[ \t\r\n]+/g, '');
  return /^[A-Za-z0-9+/]*={0,2}$/.test(compact) ? bytes : undefined;
}
