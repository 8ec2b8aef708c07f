import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { RELOAD_INTERVAL_MS } from '@stile/files';
import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { foldCase, loadSubjectKey, pseudonymise, type SubjectKey } from './pseudonyms.ts';

const folder = mkdtempSync(join(tmpdir(), 'stile-test-'));
const SECRET = Buffer.alloc(32, 1).toString('base64');
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => vi.useRealTimers());

function loadKeyFrom(text: string): SubjectKey {
  writeFileSync(join(folder, 'subject.key'), text);
  return loadSubjectKey(folder);
}

const sameName = (one, other, key) => pseudonymise(one, key) === pseudonymise(other, key);

test('a plain key compares names exactly, and a marked one ignores case', () => {
  expect(sameName('Zoë', 'zoë', loadKeyFrom(SECRET))).toBe(false);
  const key = loadKeyFrom(`${SECRET}\r\nignore-case\r\n`);
  expect(sameName('ZOË', 'zoë', key)).toBe(true);
  expect(pseudonymise('USER@example.org', key)).toBe('20c412dbe00adb26493cc7f9e4f9b685');
});

test.each([
  ['\u212Aim', 'kim'],
  ['\u212Bsa', 'åsa'],
  ['İlk', 'i\u0307lk'],
  ['ılk', 'ilk'],
  ['ſam', 'sam'],
  ['maße', 'masse'],
  ['zoë', 'zoe'],
  ['ｋim', 'kim'],
  ['kim ', 'kim'],
])('%s is not %s', (one, other) => {
  expect(foldCase(one)).not.toBe(foldCase(other));
});

test('a letter folds together with its own capital and nothing else', () => {
  const faults = Array.from({ length: 0x10000 }, (_, code) => String.fromCharCode(code)).filter((letter) => {
    const folded = foldCase(letter);
    return foldCase(folded) !== folded || (folded !== letter && folded.toUpperCase() !== letter);
  });
  expect(faults).toEqual([]);
});

test('someone who was known before keeps their pseudonym, under every spelling', () => {
  const exact = loadKeyFrom(SECRET);
  const before = exact.pseudonymise('Kim');
  const key = loadKeyFrom(exact.ignoringCase(new Map([[exact.foldedHash('Kim'), before]])).fileText());
  expect(['Kim', 'kim', 'KIM'].map((name) => pseudonymise(name, key))).toEqual([before, before, before]);
});

test('a running service takes up the rule, and objects to the policy until then', () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  const key = loadKeyFrom(SECRET);
  expect(key.findPolicyConflict({})).toBeUndefined();
  expect(key.findPolicyConflict({ ignoreSubjectCase: true })).toMatch(
    /this copy of subject.key compares names exactly/,
  );
  loadKeyFrom(`${SECRET}\nignore-case\n`);
  vi.advanceTimersByTime(RELOAD_INTERVAL_MS);
  expect(key.findPolicyConflict({ ignoreSubjectCase: true })).toBeUndefined();
  expect(sameName('Kim', 'kim', key)).toBe(true);
});

test.each(['ignore-cas', 'ignore-case\nkeep 12 34', SECRET])('a damaged rule is refused: %s', (rule) => {
  expect(() => loadKeyFrom(`${SECRET}\n${rule}\n`)).toThrow(/subject.key: The lines after the key are damaged/);
});
