import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadSettings } from '@stile/config';
import { initialise } from '@stile/init';
import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { createDeployment } from '../../../../test/support/deployment.ts';
import { withAdminService, withRegistry } from './open-registry.ts';
import { importTokens } from './tokens.ts';

const folder = mkdtempSync(join(tmpdir(), 'stile-tokens-'));
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => vi.restoreAllMocks());
await initialise(folder, { baseUrl: 'https://example.org', keyBits: 2048 });
const deployment = createDeployment(loadSettings(join(folder, 'stile.yaml'), {}));

test.each([
  ['NFC', []],
  ['NFD', [expect.stringContaining('1 subject whose accents are separate characters')]],
])('a subject in %s is imported as written, with a warning if it is unlikely to match', async (form, warnings) => {
  const [log, error] = [vi.spyOn(console, 'log').mockReturnValue(), vi.spyOn(console, 'error').mockReturnValue()];
  const file = join(folder, 'tokens.csv');
  writeFileSync(file, `subject,institution,type,secret\n${'zoë'.normalize(form)},example.org,totp,JBSWY3DPEHPK3PXP\n`);
  await importTokens(file, deployment);
  expect(log).toHaveBeenCalledWith(expect.stringMatching(/^1 token added/));
  expect(error.mock.calls.flat()).toEqual(warnings);
});

const phones = (subject: string, from: number, count: number): string[] =>
  Array.from({ length: count }, (_, index) => `${subject},example.org,sms,+316${10_000_000 + from + index}`);
const held = (subject: string): Promise<number> =>
  withRegistry(deployment, async (registry) => (await registry.listTokens(subject)).length);

function importRows(rows: readonly string[]): Promise<void> {
  vi.spyOn(console, 'log').mockReturnValue();
  writeFileSync(join(folder, 'rows.csv'), ['subject,institution,type,identifier', ...rows].join('\n'));
  return importTokens(join(folder, 'rows.csv'), deployment);
}

test.each([
  ['subject', `${'x'.repeat(1_100_000)},example.org,sms,+31612345678`, 'has 1100000 characters, and the limit is 2000'],
  ['institution', `kim,${'x'.repeat(256)},sms,+31612345678`, 'has 256 characters, and the limit is 255'],
  ['identifier', `kim,example.org,totp,${'x'.repeat(257)}`, 'has 257 characters, and the limit is 256'],
])('a long %s after 2,001 good rows is named by its line, and nothing is kept', async (column, row, fault) => {
  const good = Array.from({ length: 2001 }, (_, index) => phones(`user-${index}`, index, 1)).flat();
  await expect(importRows([...good, row])).rejects.toThrow(`rows.csv:2003: ${column} ${fault}`);
  expect(await held('user-0')).toBe(0);
});

test('the limit on live tokens counts those in the log, and a list that breaks it adds none for anyone', async () => {
  await importRows(phones('many', 0, 98));
  await expect(importRows([...phones('other', 0, 1), ...phones('many', 97, 5)])).rejects.toThrow(
    'rows.csv:6: This subject would hold 102 tokens (98 in the log, 4 new), and the limit is 100.',
  );
  expect([await held('many'), await held('other')]).toEqual([98, 0]);
  for (const _run of [1, 2]) await importRows(phones('many', 0, 100));
  expect(await held('many')).toBe(100);

  await withAdminService(deployment, (admin) => admin.forget('many'));
  await importRows(phones('many', 100, 1));
  expect(await held('many')).toBe(1);
});
