import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { readSecondFactors } from './second-factors.ts';

const folder = mkdtempSync(join(tmpdir(), 'stile-test-'));
afterAll(() => rmSync(folder, { recursive: true }));
const SEEDED = { seed: 7, numRuns: 60 };

type Row = Record<string, string | number | null>;
const uuid = (number: number): string => `abcdef00-0000-4000-8000-${String(number).padStart(12, '0')}`;
const row = (number: number, name: string, type: string, identifier: string, vetted: number | null): Row => ({
  identity_id: uuid(100 + number),
  name_id: name,
  institution: 'a.example',
  second_factor_id: uuid(number),
  second_factor_type: type,
  second_factor_identifier: identifier,
  id: uuid(200 + number),
  display_locale: 'nl_NL',
  identity_vetted: vetted,
});
const ROWS = [
  row(1, "urn:collab:person:a.example:O'Brien", 'yubikey', '00471100', 1),
  row(2, 'Zoë,"x";y', 'sms', '+31 (0) 600000042', 0),
  row(3, 'CAMPUS\\tom', 'azuremfa', 'sk2m1p-9f3a|kim@a.example', null),
  row(4, '),(Łukasz -- /*', 'webauthn', uuid(304), 1),
];

const expected = (rows: readonly Row[]) =>
  rows.map((each) => ({
    id: each.second_factor_id,
    nameId: each.name_id,
    institution: each.institution,
    type: each.second_factor_type,
    identifier: each.second_factor_identifier,
    vetted: each.identity_vetted == null ? undefined : each.identity_vetted === 1,
  }));

function read(content: string | Buffer) {
  writeFileSync(join(folder, 'export'), content);
  return readSecondFactors(join(folder, 'export')).rows.map(({ line: _line, place: _place, ...rest }) => rest);
}

function refusal(content: string | Buffer): string {
  try {
    return `Read ${read(content).length} rows.`;
  } catch (error) {
    return (error as Error).message.replaceAll(`${folder}/`, '');
  }
}

const names = (rows: readonly Row[]): string[] => Object.keys(rows[0] ?? {});
const literal = (value: Row[string]): string =>
  typeof value === 'string' ? `'${value.replace(/['"\\]/g, '\\$&')}'` : String(value ?? 'NULL');
const tuple = (each: Row, write = literal): string => `(${Object.values(each).map(write)})`;
const create = (rows: readonly Row[]): string =>
  `CREATE TABLE \`second_factor\` (\n${names(rows)
    .map((name) => `  \`${name}\` decimal(3,0) COMMENT 'a, (b',\n`)
    .join('')}  PRIMARY KEY (\`id\`,\`identity_id\`),\n  KEY \`idx\` (\`name_id\`)\n) ENGINE=InnoDB;\n`;
const insert = (rows: readonly Row[], between = ','): string =>
  `INSERT INTO \`second_factor\` VALUES ${rows.map((each) => tuple(each)).join(between)};\n`;
const dump = (body: string): string =>
  `/*M!999999\\- enable the sandbox mode */ \n-- MariaDB dump 10.19\n--\n/*!40101 SET NAMES utf8mb4 */;\n${body}\n-- Dump completed on 2030-01-02\n`;
const lines = (rows: readonly Row[], separator: string, write: (value: Row[string]) => string, header = true): string =>
  [...(header ? [names(rows)] : []), ...rows.map((each) => Object.values(each))]
    .map((cells) => `${cells.map(write).join(separator)}\n`)
    .join('');
const quoted = (value: Row[string]): string => (value === null ? 'NULL' : `"${String(value).replaceAll('"', '""')}"`);
const csv = (rows: readonly Row[]): string => lines(rows, ',', quoted);
const escaped =
  (special: RegExp, nothing: string, around = '') =>
  (value: Row[string]) =>
    value === null ? nothing : around + String(value).replace(special, '\\$&') + around;
const utf16 = (text: string): Buffer => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le');

const OTHER_TABLES = Buffer.concat([
  Buffer.from("INSERT INTO `saml_entity` VALUES ('INSERT INTO `second_factor` VALUES (\\'x\\');',-1.5,'"),
  Buffer.of(0xff, 0xfe),
  Buffer.from(`');\n${insert(ROWS.slice(0, 1)).replace('second_factor', 'second_factor_old').replace('O\\', 'X\\')}`),
  Buffer.from(
    "DELIMITER ;;\nCREATE PROCEDURE p() BEGIN SELECT 1; INSERT INTO second_factor VALUES ('a'); END ;;\nDELIMITER ;\n",
  ),
]);

const FORMS: Record<string, (rows: readonly Row[]) => string | Buffer> = {
  mysqldump: (rows) => dump(`${create(rows)}LOCK TABLES \`second_factor\` WRITE;\n${insert(rows)}UNLOCK TABLES;`),
  'mariadb-dump, a row a line': (rows) => dump(create(rows) + insert(rows, ',\n')),
  '--skip-extended-insert': (rows) => dump(create(rows) + rows.map((each) => insert([each])).join('')),
  '--compact --no-create-info': (rows) => insert(rows),
  '--complete-insert --replace': (rows) =>
    insert(rows).replace('INSERT INTO `second_factor`', `REPLACE INTO gateway.second_factor (${names(rows)})`),
  'a whole database': (rows) =>
    Buffer.concat([
      Buffer.from(`/*!40101 SET NAMES utf8 */;\nUSE \`gateway\`;\n${create(rows)}`),
      OTHER_TABLES,
      Buffer.from(insert(rows)),
    ]),
  'a dump after a warning': (rows) =>
    `mysqldump: [Warning] Using a password is insecure.\n${create(rows)}${insert(rows)}`,
  'a gzipped dump': (rows) => gzipSync(dump(create(rows) + insert(rows))),
  'a dump through PowerShell': (rows) => utf16(dump(create(rows) + insert(rows))),
  "phpMyAdmin's SQL": (rows) =>
    `-- phpMyAdmin SQL Dump\nSET SQL_MODE = "NO_AUTO_VALUE_ON_ZERO";\nSTART TRANSACTION;\nINSERT INTO \`second_factor\` (\`${names(rows).join('`, `')}\`) VALUES\n${rows
      .map((each) =>
        tuple(each, (value) => literal(value).replace(/\\(.)/g, (whole, sign) => (sign === "'" ? "''" : whole))),
      )
      .join(',\n')};\nCOMMIT;\n`,
  "phpMyAdmin's CSV": csv,
  'CSV without a header': (rows) => lines(rows, ',', escaped(/["\\]/g, '\\N', '"'), false),
  'mysql --batch': (rows) => lines(rows, '\t', escaped(/\\/g, 'NULL')),
  'INTO OUTFILE': (rows) => lines(rows, '\t', escaped(/\\/g, '\\N'), false),
  'INTO OUTFILE with commas': (rows) => lines(rows, ',', escaped(/[,\\]/g, '\\N'), false),
  "Excel's, with a title": (rows) =>
    `\uFEFFTokens;;\r\n\r\n${lines(rows, ';', (value) => quoted(value ?? '')).replace(/^.*/, (header) => header.toUpperCase())};;;\r\n`,
  'CSV in UTF-16': (rows) => utf16(csv(rows)),
};

describe.each(Object.entries(FORMS))('%s', (_, write) => {
  test('gives the rows', () => {
    expect(read(write(ROWS))).toEqual(expected(ROWS));
  });

  test('keeps any name as it is', () => {
    const name = fc
      .string({ unit: fc.constantFrom(...'\'"`\\,;|()-#/* tnN0é漢'), maxLength: 12 })
      .map((text) => `u${text}x`);
    fc.assert(
      fc.property(fc.array(name, { minLength: 1, maxLength: 3 }), (some) => {
        const rows = some.map((each, index) => row(index, each, 'tiqr', each, index % 2));
        expect(read(write(rows))).toEqual(expected(rows));
      }),
      SEEDED,
    );
  });
});

test("the mysql client's table is read, with a bar in a cell", () => {
  const rule = '+----+----+\n';
  const [header, ...body] = lines(ROWS, ' | ', (value) => String(value ?? 'NULL'))
    .trimEnd()
    .split('\n')
    .map((line) => `| ${line} |\n`);
  expect(read(`${rule}${header}${rule}${body.join('')}${rule}4 rows in set (0.001 sec)\n`)).toEqual(expected(ROWS));
});

test.each([
  ['without identity_vetted', ({ identity_vetted: _, ...rest }: Row) => rest],
  ['with a counter first', ({ id: _, identity_vetted: __, display_locale: ___, ...rest }: Row) => ({ id: 1, ...rest })],
  ['with the id first', ({ id, display_locale, ...rest }: Row) => ({ id, display_locale, ...rest })],
])('a table %s is read, with and without its names', (_, older) => {
  const rows = ROWS.map(older) as Row[];
  expect(read(create(rows) + insert(rows))).toEqual(expected(rows));
  expect(read(insert(rows))).toEqual(expected(rows));
});

test.each([
  ['yubikey', '471100', '00471100'],
  ['yubikey', '471100.0', '00471100'],
  ['yubikey', "'00471100", '00471100'],
  ['yubikey', '18446744073709551615', '18446744073709551615'],
  ['sms', '31 (0) 600000042', '+31 (0) 600000042'],
  ['sms', '=+1 808 (0) 5550100', '+1 808 (0) 5550100'],
  ['sms', '600000042', '600000042'],
])('a %s that a spreadsheet saved as %s is %s', (type, saved, meant) => {
  expect(read(csv([row(1, 'kim', type, saved, 1)]))[0]?.identifier).toBe(meant);
});

const changed = (index: number, change: Row): Row[] =>
  ROWS.map((each, at) => (at === index ? { ...each, ...change } : each));

test.each<[string | Buffer, string]>([
  [
    csv(changed(0, { second_factor_identifier: '4,71E+11' })),
    'export:2: second_factor_identifier was rounded by a spreadsheet, to scientific notation',
  ],
  [
    csv(changed(0, { second_factor_identifier: '18446744073709500000' })),
    'export:2: second_factor_identifier has only zeros after',
  ],
  [
    csv(changed(1, { second_factor_identifier: '#NAME?' })),
    'export:3: second_factor_identifier holds a spreadsheet error',
  ],
  [insert(changed(2, { name_id: null })), 'export:1: Row 3 of this line: name_id is empty'],
  [`\n${insert(changed(2, { identity_vetted: 2 }), ',\n')}`, 'export:4: identity_vetted is 2'],
  [csv(changed(3, { second_factor_id: uuid(1) })), 'export:5: Line 2 has the same second_factor_id'],
  [csv(ROWS).replace(',"0"\n', '\n'), 'export:3: This row has 8 values for 9 columns'],
  [csv(ROWS).replace('identity_vetted', 'vetted'), 'export:1: vetted is not a known column'],
  [csv(ROWS).replace('"name_id"', 'user'), 'export:1: The column name_id is missing'],
  [lines(ROWS.slice(0, 1), ',', quoted, false) + csv(ROWS), 'export:1: This row is above the header'],
  [`${csv(ROWS)}"open`, 'export:6: A quote in this row is not closed'],
  [dump(insert(ROWS).replace('second_factor', 'vetted_second_factor')), 'export: This dump has no table second_factor'],
  [`USE a;\n${insert(ROWS)}USE b;\n${insert(ROWS)}`, 'export:4: The databases a and b both have'],
  [
    `/*!40101 SET NAMES latin1 */;\n${insert([row(1, '?ukasz', 'tiqr', 'a', 1)])}`,
    'export:2: A value on this line is not UTF-8',
  ],
  [Buffer.from(csv(ROWS.slice(0, 2)), 'latin1'), 'export:3: This line is not UTF-8'],
  [gzipSync(csv(ROWS)).subarray(0, 90), 'export: This gzip file is damaged'],
  ['', 'export: This file is empty'],
  ['{"gateway": {}}', 'export:1: This is neither a MySQL dump nor a list'],
])('bad input is named by its place: %#', (content, message) => {
  expect(refusal(content)).toContain(message);
});

test('a dump that is cut short anywhere is refused', () => {
  const whole = Buffer.from(FORMS.mysqldump?.(ROWS) ?? '');
  for (let length = 0; length < whole.indexOf('-- Dump completed'); length += 3) {
    expect(refusal(whole.subarray(0, length))).toMatch(/^export(:\d+)?: /);
  }
});

test('damaged input gives rows or a refusal, and never a crash', () => {
  const edit = fc.tuple(fc.nat(), fc.constantFrom(...'\'"`\\,;()\n\t/*-', ''));
  fc.assert(
    fc.property(
      fc.constantFrom(dump(create(ROWS) + insert(ROWS)), csv(ROWS)),
      fc.array(edit, { maxLength: 4 }),
      (text, edits) => {
        const damaged = edits.reduce(
          (rest, [at, sign]) => rest.slice(0, at % rest.length) + sign + rest.slice((at % rest.length) + 1),
          text,
        );
        expect(refusal(damaged)).toMatch(/^(Read \d rows|export(:\d+)?: )/);
      },
    ),
    { ...SEEDED, numRuns: 400 },
  );
});

test('a dump that starts with a long INSERT is known for one', () => {
  const many = Array.from({ length: 99 }, (_, number) => row(number, `user${number}`, 'tiqr', `app-${number}`, 1));
  expect(read(insert(many))).toEqual(expected(many));
});

test('a small gzip file cannot unpack to a huge one', () => {
  expect(refusal(gzipSync(Buffer.alloc(2 ** 20, ' ')))).toMatch(/unpacks to over 200 times its size/);
});
