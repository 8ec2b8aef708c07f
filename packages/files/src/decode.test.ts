import { StileError } from '@stile/errors';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText } from './decode.ts';

const utf16le = (text: string) => Buffer.from(text, 'utf16le');
const ENCODERS = [(text: string) => Buffer.from(text), utf16le, (text: string) => utf16le(text).swap16()];

test('text reads the same in UTF-8 and UTF-16, with or without a byte order mark', () => {
  const body = fc.string({ unit: 'grapheme', maxLength: 8 });
  const marks = fc.constantFrom('', '\uFEFF', '\uFEFF\uFEFF');
  const property = fc.property(body, fc.constantFrom(...ENCODERS), marks, (rest, encode, mark) => {
    const text = `subject,institution,type\n${rest}`;
    expect(decodeText(encode(mark + text), 'list.csv')).toBe(text);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('any bytes give text, or an error that names the file', () => {
  const property = fc.property(fc.uint8Array(), (bytes) => {
    try {
      expect(decodeText(bytes, 'any.txt')).not.toContain('\0');
    } catch (error) {
      expect(error).toBeInstanceOf(StileError);
      expect(String(error)).toContain('any.txt');
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('an XML declaration names the code page, unless it cannot be true', () => {
  const declared = (name: string) => `<?xml version="1.0" encoding="${name}"?>`;
  expect(decodeText(Buffer.from(`${declared('windows-1252')}\x80\xeb`, 'latin1'), 'a.xml')).toMatch(/€ë$/);
  expect(decodeText(Buffer.from(`${declared('utf-16')}ë`), 'a.xml')).toMatch(/>ë$/);
  expect(() => decodeText(Buffer.from(declared('klingon')), 'a.xml')).toThrow('cannot be read as klingon');
});

test.each([
  ['a code page', Buffer.from('a\r\nb\r\nZo\xeb', 'latin1'), 'f:3: This line is not UTF-8'],
  ['a workbook', Buffer.from('504b03041400', 'hex'), 'f: This is a workbook'],
  ['gzip', Buffer.from('1f8b0800', 'hex'), 'Unpack it first'],
  ['UTF-32', Buffer.from('fffe000061000000', 'hex'), 'UTF-32'],
  ['UTF-16 that was cut short', Buffer.from('fffe610062', 'hex'), 'cannot be read as utf-16le'],
])('%s is refused by name', (_, bytes, message) => {
  expect(() => decodeText(bytes, 'f')).toThrow(message);
});
