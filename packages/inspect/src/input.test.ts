import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deflateRawSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { parseCapture, readCapture } from './input.ts';
import { parseAt } from './inspect.ts';

const QUERY = "SAMLRequest=fZ%2bJB&RelayState=it's%20a+b?c&SigAlg=urn%3Aa&Signature=c2ln%3D";
const URL = `https://gateway.example.org/sso?${QUERY}`;
const XML = `<p:Response xmlns:p="urn:p">${'>>>???'.repeat(20)} SAMLRequest=a</p:Response>`;
const BASE64 = btoa(XML);
const captured = (text) => parseCapture(Buffer.from(text), 'in.txt');

test.each([
  ['a URL', URL],
  ['a query', QUERY],
  ['a URL in quotes', `'${URL}'`],
  ['a URL with a fragment', `${URL}#top`],
  ['a URL from a page', `<html><a href="${URL.replaceAll('&', '&amp;')}">`],
  ['a URL broken over lines', URL.replace(/.{30}/g, '$&\r\n  ')],
  ['headers', `HTTP/1.1 302 Found\r\nLocation: ${URL}\r\nContent-Length: 0\r\n`],
  ['a line of an access log', `::1 - - [31/Jan/2030] "GET /sso?${QUERY} HTTP/1.1" 400 12`],
  ['a file in UTF-16', Buffer.from(`\uFEFF${URL}\r\n`, 'utf16le')],
])('%s gives the query as it was sent', (_, text) => {
  expect(captured(text)).toEqual({ binding: 'redirect', value: QUERY });
});

test.each([
  ['base64', `${BASE64}\n`],
  ['base64 in lines, after a byte order mark', `\uFEFF${BASE64.replace(/.{64}/g, '$&\r\n')}`],
  ['URL-encoded base64', encodeURIComponent(BASE64)],
  ['a form body', new URLSearchParams({ RelayState: 'a?b', SAMLResponse: BASE64 }).toString()],
  ['a curl command', `curl --data-raw 'SAMLResponse=${encodeURIComponent(BASE64)}'`],
  ["a browser's view of the form", `SAMLResponse: ${BASE64}`],
  ["a browser's view of the whole form", `SAMLResponse: ${BASE64}\nRelayState: a`],
  ['a page', `<!DOCTYPE html><form><input value="${BASE64.replaceAll('+', '&#x2b;')}" name="SAMLResponse"></form>`],
  ['XML', XML],
])('%s gives the SAMLResponse', (_, text) => {
  expect(captured(text)).toEqual({ binding: 'post', value: BASE64 });
});

test('a plus that a form left unescaped is read as one, with a note', () => {
  expect(captured(`SAMLResponse=${BASE64}`)).toMatchObject({ value: BASE64, note: expect.stringContaining('%2B') });
});

test('a request without its URL is recognised, with a note', () => {
  const xml = '<?xml version="1.0"?><p:AuthnRequest xmlns:p="urn:p"/>';
  for (const text of [xml, btoa(xml), deflateRawSync(xml).toString('base64')]) {
    expect(captured(text)).toMatchObject({ binding: 'redirect', note: expect.stringContaining('whole URL') });
  }
});

test.each(['', 'https://gateway.example.org/', '{"a": 1}'])('%j holds no message', (text) => {
  expect(() => captured(text)).toThrow(/^in.txt holds no SAML message/);
});

test('an argument is a message or a file', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'stile-inspect-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'a=b'), XML);
  expect(await readCapture(join(folder, 'a=b'))).toEqual({ binding: 'post', value: BASE64 });
  expect(await readCapture(BASE64)).toEqual({ binding: 'post', value: BASE64 });
  await expect(readCapture('response.txt')).rejects.toThrow('response.txt: There is no such file');
  await expect(readCapture(folder)).rejects.toThrow('This is a folder');
});

test.each(['2030-01-31T12:00:00Z', '2030-01-31 12:00:00 UTC', '2030-01-31T13:00+01:00', '2030-01-31T12:00:00.000'])(
  '--at may be %s',
  (text) => {
    expect(parseAt(text)).toBe(Date.UTC(2030, 0, 31, 12));
  },
);

test.each(['yesterday', '12', '2030-02-30T12:00:00Z', '2030-13-01T12:00:00Z'])('--at may not be %s', (text) => {
  expect(() => parseAt(text)).toThrow(/is not a time/);
});
