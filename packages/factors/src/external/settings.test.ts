import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { Yubico } from '../../../../test/support/yubico.ts';
import { connected } from './testing.ts';

const yubico = await Yubico.open();
const folder = mkdtempSync(join(tmpdir(), 'stile-test-'));
afterAll(async () => {
  await yubico.close();
  rmSync(folder, { recursive: true });
});

const sms = { carrier: 'spryng', url: 'http://127.0.0.1:1/', sender: 'Stile', apiKey: 'key' };

test.each([
  [{ sms: { ...sms, url: 'http://sms.example.org/send' } }, /Plain http is for loopback only/],
  [{ sms: { ...sms, url: 'https://user:hunter2@sms.example.org/' } }, /without a login/],
  [{ sms: { ...sms, carrier: 'http', url: undefined } }, /http needs sms.url/],
  [{ sms: { ...sms, sender: 'Twelve Chars' } }, /is not a sender/],
  [{ sms: { ...sms, timeout: '21s' } }, /from 50ms to 20s/],
  [{ sms: { ...sms, prefixes: ['06'] } }, /not the start of a phone number/],
  [{ sms: { ...sms, apiKeyFile: 'key' } }, /cannot go with sms.apiKey/],
  [{ sms: { ...sms, apiKey: undefined } }, /sms has no API key/],
  [{ sms: { ...sms, apiKey: 'Bearer hunter2' } }, /sms.apiKey: This is not an API key/],
  [{ yubico: { ...yubico.settings, apiKey: 'hunter2' } }, /in base64/],
  [{ yubico: { ...yubico.settings, url: `${yubico.settings.url}?sl=1` } }, /has a query/],
])('bad settings %# are refused, and no secret is quoted', (sections, complaint) => {
  expect(() => connected(sections)).toThrow(complaint);
  expect(() => connected(sections)).toThrow(/^(?!.*hunter2)/s);
});

test('prefixes are read as people write them', () => {
  expect(connected({ sms: { ...sms, prefixes: [31, '+32 4', '0049'] } }).senders.get('sms').prefixes).toEqual([
    '+31',
    '+324',
    '+49',
  ]);
});

test('a key file may come from a Windows editor', async () => {
  const apiKeyFile = join(folder, 'yubico.key');
  writeFileSync(apiKeyFile, Buffer.from(`\ufeff${yubico.settings.apiKey} \r\n`, 'utf16le'));
  const clients = connected({ yubico: { ...yubico.settings, apiKey: undefined, apiKeyFile } });
  expect(await clients.validators.get('yubikey').validate(yubico.newKey().touch())).toMatchObject({
    result: 'matched',
  });
});
