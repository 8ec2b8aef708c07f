import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadSettings } from '@stile/config';
import { loadKeyPairs } from '@stile/keys';
import { afterAll, expect, test } from 'vitest';
import { initialise } from './index.ts';
import { settingsTemplate } from './settings-template.ts';

const root = mkdtempSync(join(tmpdir(), 'stile-init-'));
afterAll(() => rmSync(root, { recursive: true }));
const options = { baseUrl: 'https://Gateway.example.org/', keyBits: 2048 };

function loadInitialSettings(text: string) {
  writeFileSync(join(root, 'stile.yaml'), text);
  return loadSettings(join(root, 'stile.yaml'), {});
}

test('a new folder holds settings that load, and the files that they name', async () => {
  const folder = join(root, 'new', 'gateway');
  const files = await initialise(folder, options);
  const settings = loadSettings(join(folder, 'stile.yaml'), {});
  expect(settings.baseUrl).toBe('https://gateway.example.org');
  expect(files.filter((file) => !existsSync(file))).toEqual([]);
  expect(readFileSync(settings.policy, 'utf8')).toMatch(/^serviceProviders: \[\]$/m);
  expect(loadKeyPairs(settings.keys, 'signing').active.privateKey.asymmetricKeyDetails?.modulusLength).toBe(2048);
});

test.each([
  ['https://example.org:8443', '127.0.0.1', 8080],
  ['http://localhost:9000', '127.0.0.1', 9000],
  ['http://127.0.0.2', '127.0.0.2', 80],
  ['http://[::1]:9000', '::1', 9000],
])('a gateway at %s listens on %s port %d', (baseUrl, host, port) => {
  expect(loadInitialSettings(settingsTemplate(baseUrl))).toMatchObject({ baseUrl, listen: { host, port } });
});

test('the settings that are commented out load too', () => {
  const text = settingsTemplate('https://example.org')
    .replace(/^data:.*/m, '')
    .replace(/^# ([a-z]\w+: )/gm, '$1');
  expect(loadInitialSettings(text)).toMatchObject({ ops: { port: 9464 }, storage: { mode: 'clustered' } });
});

test.each([
  [{ baseUrl: 'http://example.org' }, 'Plain http is for loopback only'],
  [{ keyBits: 512 }, 'A key cannot have 512 bits'],
])('%j is refused before anything is written', async (wrong, message) => {
  await expect(initialise(join(root, 'refused'), { ...options, ...wrong })).rejects.toThrow(message);
  expect(existsSync(join(root, 'refused'))).toBe(false);
});

test('a folder that holds one of the files is left alone', async () => {
  const folder = mkdtempSync(join(root, 'taken-'));
  writeFileSync(join(folder, 'policy.yaml'), 'mine');
  await expect(initialise(folder, options)).rejects.toThrow(/never overwrites.*policy.yaml/);
  expect(readdirSync(folder)).toEqual(['policy.yaml']);
});
