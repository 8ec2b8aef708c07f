import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadSettings } from '@stile/runtime';
import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { initialise } from './init/index.ts';
import { importTokens } from './tokens.ts';

const folder = mkdtempSync(join(tmpdir(), 'stile-tokens-'));
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => vi.restoreAllMocks());
await initialise(folder, { baseUrl: 'https://example.org', keyBits: 2048 });

test.each([
  ['NFC', []],
  ['NFD', [expect.stringContaining('1 subject whose accents are separate characters')]],
])('a subject in %s is imported as written, with a warning if it is unlikely to match', async (form, warnings) => {
  const [log, error] = [vi.spyOn(console, 'log').mockReturnValue(), vi.spyOn(console, 'error').mockReturnValue()];
  const file = join(folder, 'tokens.csv');
  writeFileSync(file, `subject,institution,type,secret\n${'zoë'.normalize(form)},example.org,totp,JBSWY3DPEHPK3PXP\n`);
  await importTokens(file, loadSettings(join(folder, 'stile.yaml'), {}));
  expect(log).toHaveBeenCalledWith(expect.stringMatching(/^1 token added/));
  expect(error.mock.calls.flat()).toEqual(warnings);
});
