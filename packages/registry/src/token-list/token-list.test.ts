import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { StileError } from '@stile/errors';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { readTokenList, type TokenRow } from './index.ts';

const folder = mkdtempSync(join(tmpdir(), 'stile-token-list-'));
const file = join(folder, 'tokens.csv');
afterAll(() => rmSync(folder, { recursive: true }));

const SECRET = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';
const HEADER = 'subject,institution,type,identifier,secret,vetted';
const CLEAN = `${HEADER}\nzoë,example.org,totp,Phone,${SECRET},true\n007,example.net,totp,,${SECRET},false\n`;
const TOKENS = [
  { subject: 'zoë', institution: 'example.org', type: 'totp', identifier: 'Phone', secret: SECRET, vetted: true },
  { subject: '007', institution: 'example.net', type: 'totp', secret: SECRET, vetted: false },
];

function read(content: string | Buffer, check?: (row: TokenRow) => string | undefined) {
  writeFileSync(file, content);
  return readTokenList(file, check);
}
const tokens = (content: string | Buffer) => read(content).map(({ line: _, ...token }) => token);

function faults(content: string, check?: (row: TokenRow) => string | undefined): string[] {
  try {
    read(content, check);
    return [];
  } catch (error) {
    if (error instanceof StileError) return error.message.replaceAll(`${file}:`, '').split('\n');
    throw error;
  }
}

const eachLine = (change: (line: string) => string) => CLEAN.replace(/.+/g, change);

test.each<[string, string | Buffer]>([
  ['nothing odd', CLEAN],
  ['a BOM and CRLF', `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`],
  ['CR', CLEAN.replaceAll('\n', '\r')],
  ['UTF-16 and tabs', Buffer.from(`\uFEFF${CLEAN.replaceAll(',', '\t')}`, 'utf16le')],
  ['semicolons', CLEAN.replaceAll(',', ';')],
  ['a sep= line', `sep=^\n${CLEAN.replaceAll(',', '^')}`],
  ['a title', `Tokens,December 2026,page 1\n,,\n${CLEAN}`],
  ['empty rows', CLEAN.replaceAll('\n', '\n\n,,,,,\n  \n')],
  ['empty columns', eachLine((line) => `,${line},,`)],
  ['empty columns and tabs', eachLine((line) => `,${line},,`).replaceAll(',', '\t')],
  ['other columns', eachLine((line) => `${line},${line === HEADER ? 'object,notes' : 'a,"two\nlines"'}`)],
  ['another order', eachLine((line) => line.split(',').reverse().join())],
  ['quotes and spaces', eachLine((line) => `"${line.replaceAll(',', '" , "')}"`)],
  ['invisible padding', CLEAN.replaceAll(',', '\u00a0,\u200b')],
  ['capitals', CLEAN.replace(/^.*|totp|example|true|false/g, (word) => word.toUpperCase())],
  ['a full-width type', CLEAN.replace('totp', 'ｔｏｔｐ')],
  ['Dutch truth values', CLEAN.replace('true', 'WAAR').replace('false', 'ONWAAR')],
  ['protected zeros', CLEAN.replace('007', '="007"')],
  ['protected zeros in quotes', CLEAN.replace('007', '"=""007"""')],
  ['Markdown fences', ['```csv', CLEAN, '```'].join('\n')],
  ['a repeated header', CLEAN.replace('007', `\uFEFF${HEADER}\n007`)],
])('a list with %s reads like a clean one', (_, content) => {
  expect(tokens(content)).toEqual(TOKENS);
});

test('without a vetted column, tokens are vetted', () => {
  expect(read('subject,institution,type\nAnn,example.org,totp')).toEqual([
    { line: 2, subject: 'Ann', institution: 'example.org', type: 'totp', vetted: true },
  ]);
});

test.each([
  ['', 'There is no header'],
  ['subject,type', 'The column institution is missing'],
  ['subject,institution,type,Type', 'The column type appears more than once'],
  ['subject,instituton,type', 'Did you mean institution?'],
  ['subject,institution,type,veted', 'Did you mean vetted?'],
  ['subject,institution,type,Is vetted?', 'Did you mean vetted?'],
  ['subject,institution,type,verified', 'Did you mean vetted?'],
  ['subject,institution,type,self-asserted', 'Did you mean vetted?'],
])('the header %j is refused', (header, fault) => {
  expect(faults(header)).toEqual([expect.stringMatching(/^1: /)]);
  expect(faults(header)[0]).toContain(fault);
});

test.each([
  [`,example.org,totp,,${SECRET},yes`, 'subject is empty'],
  [`example.org,ann@example.org,totp,,${SECRET},yes`, 'institution names a person'],
  [`example.org,urn:collab:person:example.org:ann,totp,,${SECRET},yes`, 'institution names a person'],
  [`a,example.org,totp,,${SECRET},`, 'vetted is empty'],
  [`a,example.org,totp,,,${SECRET}`, 'vetted is neither yes nor no'],
  [`a,example.org,totp,Old,phone,${SECRET},yes`, 'This row has more cells than the header'],
  [`1.23E+11,example.org,totp,,${SECRET},yes`, 'subject was rounded'],
  [`#N/A,example.org,totp,,${SECRET},yes`, 'subject holds a spreadsheet error'],
  [`zo\uFFFD,example.org,totp,,${SECRET},yes`, 'subject lost a character'],
  [`"a\nb",example.org,totp,,${SECRET},yes`, 'subject holds a line break'],
  [`a,example.org,totp,,"${SECRET},yes\nb,example.org,totp,,,yes`, 'A quote in this row is not closed'],
])('the row %j is named by its line, without its secret', (row, fault) => {
  const found = faults(`Title\n${CLEAN}\n${row}\n`.replaceAll('\n', '\r\n'));
  expect(found).toEqual([expect.stringContaining(`6: ${fault}`)]);
  expect(found[0]).not.toContain(SECRET);
});

test("all faults come at once, the caller's too, and lines count through a cell of several", () => {
  const list = 'subject,institution,type,notes\na,b,totp,"one\ntwo"\n,b,totp\nc,b,sms';
  expect(faults(list, ({ type }) => (type === 'sms' ? 'No SMS.' : undefined))).toEqual([
    '4: subject is empty. Fill it in, or remove the row.',
    '5: No SMS.',
  ]);
});

test.each(['example.com,totp', 'example.org,yubikey'])('a token (%s) sorted above the header is not a title', (it) => {
  expect(faults(`ann,${it},,${SECRET},yes\n${CLEAN}`)).toEqual([expect.stringMatching(/^1: This token is above/)]);
});

test('any text survives any separator, line end and encoding', () => {
  const unit = fc.constantFrom(...'aZ0é漢😀 ,;|"\'\\@:');
  const text = fc.string({ unit, minLength: 1 }).filter((it) => it.trim() === it);
  const saving = fc.record({
    separator: fc.constantFrom(',', ';', '\t', '|'),
    end: fc.constantFrom('\n', '\r\n', '\r'),
    encoding: fc.constantFrom<BufferEncoding>('utf8', 'utf16le'),
    quoteAll: fc.boolean(),
  });
  const rows = fc.array(fc.record({ subject: text, identifier: text, vetted: fc.boolean() }));
  const property = fc.property(rows, saving, (all, { separator, end, encoding, quoteAll }) => {
    const cell = (it: string) =>
      quoteAll || it.includes(separator) || it.includes('"') ? `"${it.replaceAll('"', '""')}"` : it;
    const table = [HEADER.split(','), ...all.map((it) => [it.subject, 'x', 'totp', it.identifier, '', `${it.vetted}`])];
    const saved = Buffer.from(`\uFEFF${table.map((row) => row.map(cell).join(separator)).join(end)}`, encoding);
    expect(read(saved)).toEqual(all.map((it, index) => ({ ...it, line: index + 2, institution: 'x', type: 'totp' })));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('damage to the rows never makes a token vetted, and no fault shows a secret', () => {
  const list = CLEAN.replace('true', 'false');
  const edit = fc.tuple(fc.integer({ min: HEADER.length + 1, max: list.length }), fc.constantFrom(...',;"\n\t= '));
  const property = fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
    const damaged = edits.reduce((it, [at, added]) => it.slice(0, at) + added + it.slice(at), list);
    const found = faults(damaged);
    for (const fault of found) expect(fault).toMatch(/^\d+: (?!.*JBSW)/);
    if (found.length === 0) expect(read(damaged).map(({ vetted }) => vetted)).toEqual([false, false]);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('the example in docs/guides/tokens.md reads', () => {
  const page = readFileSync(new URL('../../../../docs/guides/tokens.md', import.meta.url), 'utf8');
  expect(read(/```csv\n(.*?)```/s.exec(page)?.[1] ?? '').map(({ vetted }) => vetted)).toEqual([true, false, true]);
});

test('reading stops in a flood of tiny rows, but not in the empty ones that a spreadsheet leaves', () => {
  expect(faults(CLEAN + '""\n'.repeat(5000))).toEqual([expect.stringMatching(/^\d+: .*under 16 characters/)]);
  expect(tokens(CLEAN + ',,,,,\n\n'.repeat(5000))).toEqual(TOKENS);
});

test('empty lines count towards the line of a fault', () => {
  expect(
    faults(`${HEADER}\n\n"a\n\nb",,totp,,,no\n \n\n,example.org,totp,,,no\n\n"c`).map((fault) =>
      Number.parseInt(fault, 10),
    ),
  ).toEqual([3, 3, 8, 10]);
});
