import { InvalidArgumentError, Option } from 'commander';

export const DEFAULT_KEY_BITS = 3072;

function parseBits(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError(`Give a number, such as ${DEFAULT_KEY_BITS}.`);
  return Number(text);
}

export function keyBitsOption(): Option {
  return new Option('--key-bits <bits>', 'size of the RSA keys').argParser(parseBits).default(DEFAULT_KEY_BITS);
}
