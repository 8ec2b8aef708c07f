import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';

const MAIN = fileURLToPath(new URL('../infra/main.ts', import.meta.url));

test.each([
  ['no Redis', {}, 'apt-get install redis-server'],
  ['no Java', { 'redis-server': '' }, 'apt-get install default-jre-headless'],
  ['an old Java', { 'redis-server': '', java: 'openjdk version "11.0.2"' }, 'Kafka needs Java 17 or later'],
  ['no Maven', { 'redis-server': '', java: 'openjdk version "17.0.2"' }, 'apt-get install maven'],
])('a machine with %s is told what to install', (_, programs, remedy) => {
  const folder = mkdtempSync(join(tmpdir(), 'stile-path-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, version] of Object.entries(programs)) {
    writeFileSync(join(folder, name), `#!/bin/sh\necho '${version}'`, { mode: 0o755 });
  }
  const env = { PATH: folder, XDG_CACHE_HOME: folder };
  const result = spawnSync(process.execPath, ['--import', 'tsx', MAIN], { env, encoding: 'utf8' });
  expect(result).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining(remedy) });
});
