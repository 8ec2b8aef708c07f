import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { StileError } from '@stile/errors';
import { readTokenList } from '../../packages/registry/src/token-list/index.ts';
import { readSecondFactors } from '../../packages/stepup-compat/src/token-table/second-factors.ts';
import type { Random } from './random.ts';
import type { Target } from './target.ts';
import { encode, lineMutations, mutate, textMutations } from './text-mutations.ts';

const CELL_WORDS = [...', ; | " "" \\ \\N =" = - + 1 0 . E+ # ``` NULL sep= x,x,x'.split(' '), '\t', '\n', ' '];
const TOKEN_WORDS = [...CELL_WORDS, 'subject', 'institution', 'type', 'vetted', 'secret', 'totp'];
const LIST_WORDS = [...CELL_WORDS, '+-', 'name_id', 'identity_vetted', 'nl_NL', 'yubikey', ' (0) '];
const SQL_WORDS = [
  ..."( ) , ; ' '' ` \" \\ /* */ /*! # N _utf8 N'' '_a' NULL ? . (1), (),".split(' '),
  ...['-- ', ' ', '\n', 'INSERT ', 'INSERT INTO second_factor VALUES ', 'CREATE TABLE ', 'DELIMITER ', 'USE a;'],
];

const uuid = (number: number): string => `abcdef00-0000-4000-8000-${String(number).padStart(12, '0')}`;
const table = (rows: readonly string[][], delimiter: string, quote = ''): string =>
  rows.map((cells) => `${cells.map((cell) => quote + cell + quote).join(delimiter)}\n`).join('');

const TOKENS = [
  ['subject', 'institution', 'type', 'identifier', 'secret', 'vetted'],
  ['urn:a:1', 'a.example', 'totp', '', 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP', 'yes'],
  ['urn:a:2', 'a.example', 'yubikey', '00471100', '', 'no'],
];
const TOKEN_LISTS = [table(TOKENS, ','), `sep=;\n${table(TOKENS, ';', '"')}`, `Our tokens\n${table(TOKENS, '\t')}`];

const COLUMNS =
  'identity_id name_id institution second_factor_id second_factor_type second_factor_identifier identity_vetted'.split(
    ' ',
  );
const ROWS = [
  [uuid(1), 'urn:a:1', 'a.example', uuid(2), 'yubikey', '00471100', '1'],
  [uuid(3), 'urn:a:2', 'a.example', uuid(4), 'sms', '+31 (0) 600000042', '0'],
];
const LISTS = [
  table([COLUMNS, ...ROWS], ',', '"'),
  table([COLUMNS, ...ROWS], '\t'),
  table(ROWS, '\t'),
  `+--+\n${table([COLUMNS, ...ROWS], ' | ').replace(/.+/g, '| $& |')}+--+\n`,
];
const VALUES = `VALUES\n${ROWS.map((cells) => `('${cells.join("','")}')`).join(',\n')};\n`;
const DUMPS = [
  `-- MySQL dump 10.13\n/*!40101 SET NAMES utf8mb4 */;\nCREATE TABLE second_factor (\n${COLUMNS.map((name) => `\`${name}\` text,\n`).join('')}KEY (name_id));
LOCK TABLES second_factor WRITE;\nINSERT INTO second_factor ${VALUES}UNLOCK TABLES;\n-- Dump completed\n`,
  `USE gateway;\nINSERT INTO second_factor (${COLUMNS}) ${VALUES}`,
  `INSERT INTO second_factor ${VALUES}`,
];

/** The readers take a path, so each input is written to `file`. */
export function fileTargets(file: string): Target[] {
  const target = (
    name: string,
    seeds: readonly string[],
    words: readonly string[],
    read: (path: string) => unknown,
    pack: (bytes: Buffer, random: Random) => Buffer = (bytes) => bytes,
  ): Target => {
    const mutations = [...textMutations(words), ...lineMutations(words)];
    return {
      name,
      refusal: StileError,
      make(random, room) {
        const seed = random.pick(seeds);
        const bytes = room === 0 ? Buffer.from(seed) : encode(mutate(seed, mutations, random, room), random);
        writeFileSync(file, room === 0 ? bytes : pack(bytes, random));
        return { bytes, read: () => read(file) };
      },
    };
  };
  return [
    target('token-list', TOKEN_LISTS, TOKEN_WORDS, readTokenList),
    target('stepup-list', LISTS, LIST_WORDS, readSecondFactors, sometimesGzipped),
    target('stepup-dump', DUMPS, SQL_WORDS, readSecondFactors, sometimesGzipped),
  ];
}

/** The budget goes by the unpacked length. How far a file may unpack has a limit of its own. */
function sometimesGzipped(bytes: Buffer, random: Random): Buffer {
  if (!random.oneIn(10)) return bytes;
  const packed = gzipSync(bytes);
  if (random.oneIn(3)) packed[random.below(packed.length)] = random.below(256);
  return packed;
}
