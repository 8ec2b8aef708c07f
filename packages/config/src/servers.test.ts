import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import { afterAll, expect, test, vi } from 'vitest';
import { loadPassword, loadTls } from './credentials.ts';
import { loadSettings } from './load.ts';

const folder = mkdtempSync(join(tmpdir(), 'stile-servers-'));
afterAll(() => rmSync(folder, { recursive: true }));

function saved(name: string, content: string | Buffer): string {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

function load(kafka: string, redis: string, env = {}) {
  const start = 'baseUrl: https://example.org\nupstream: { metadata: idp.xml }\n';
  return loadSettings(saved('stile.yaml', `${start}kafka: { brokers: "a:1", ${kafka} }\nredis: { ${redis} }`), env);
}

const URL = 'url: "redis://r"';
const SENTINEL = 'sentinel: { name: n, addresses: "s:1" }';

test('files are found beside the settings, and a password may come from a variable', () => {
  const env = { STILE_KAFKA_SASL_PASSWORD: 'secret', STILE_REDIS_SENTINEL_PASSWORD_FILE: 'watch' };
  expect(load('tls: { caFile: ca.pem }, sasl: { username: u }', SENTINEL, env).storage).toMatchObject({
    kafka: { brokers: ['a:1'], tls: { enabled: true, caFile: join(folder, 'ca.pem') }, sasl: { password: 'secret' } },
    redis: { sentinel: { name: 'n', addresses: ['s:1'], passwordFile: join(folder, 'watch') } },
  });
});

test.each([
  ['sasl: { username: u }', URL, 'kafka.sasl.username has no password'],
  ['sasl: { mechanism: plain }', URL, 'kafka.sasl.username is missing'],
  ['sasl: { username: u, password: p, tokenFile: t }', URL, 'kafka.sasl.tokenFile needs the mechanism oauthbearer'],
  ['sasl: { mechanism: oauthbearer, username: u, password: p }', URL, 'kafka.sasl.tokenUrl is missing'],
  ['sasl: { mechanism: oauthbearer, tokenFile: t, scope: s }', URL, 'scope cannot go with kafka.sasl.tokenFile'],
  ['sasl: { mechanism: oauthbearer, tokenUrl: "http://example.org" }', URL, 'is not a service URL'],
  ['tls: { certFile: c }', URL, 'kafka.tls.certFile needs kafka.tls.keyFile'],
  ['', `${URL}, tls: { keyFile: k }`, 'redis.tls.keyFile needs redis.tls.certFile'],
  ['', `${URL}, password: p, passwordFile: f`, 'redis.passwordFile cannot go with redis.password'],
  ['', `${URL}, ${SENTINEL}`, 'redis.url cannot go with redis.sentinel'],
  ['', 'prefix: p', 'redis.url is missing. Add it, or set redis.sentinel'],
])('kafka { %s } with redis { %s } is refused', (kafka, redis, message) => {
  expect(() => load(kafka, redis)).toThrow(message);
});

test.each([['a b'], ['a b\n'], ['\uFEFFa b\r\n'], [Buffer.from('\uFEFFa b\r\n', 'utf16le')]])(
  'a password file is read however it was saved (%#)',
  (content) => {
    expect(loadPassword({ passwordFile: saved('password', content) }, console.error)()).toBe('a b');
  },
);

test.each(['\n', 'user\nhidden'])('a password file that holds %j is refused without being shown', (content) => {
  const passwordFile = saved('password', content);
  expect(() => loadPassword({ passwordFile }, console.error)).toThrow(/password: This file must hold [\w ,]+ line\.$/);
});

test('a changed password file is followed', async () => {
  const password = loadPassword({ passwordFile: saved('changing', 'old') }, console.error);
  saved('changing', 'newer');
  await vi.waitFor(() => expect(password()).toBe('newer'), { timeout: 30_000 });
});

test('a file that is not what TLS needs is named', () => {
  const [certFile, junk] = [saved('client.crt', rootCertificates[0]), saved('junk', 'text')];
  const open = (tls) => () => loadTls({ enabled: true, ...tls }, console.error);
  expect(open({ caFile: junk })).toThrow(`${junk}: This file holds no PEM certificate`);
  for (const keyFile of [junk, saved('empty', '')]) {
    expect(open({ certFile, keyFile })).toThrow(`${keyFile}: This is not the private key of ${certFile}`);
  }
});
