import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { Connection } from './connection.ts';
import { writeProperty } from './structure.ts';
import { newFolder, open } from './testing.ts';

// disk.system.test.ts does the same on a real file system.
function pretend(name, implementation) {
  vi.spyOn(fs, name).mockImplementation(implementation);
  syncBuiltinESMExports();
}
function stopPretending() {
  vi.restoreAllMocks();
  syncBuiltinESMExports();
}
afterEach(stopPretending);

const withFreeBlocks = (free) => () => ({ blocks: 1e6, bsize: 4096, bfree: free, bavail: free });
const readOnly = () => {
  throw Object.assign(new Error('EROFS: read-only file system'), { code: 'EROFS', syscall: 'access' });
};

test.each([
  ['log-disk-full', 'statfsSync', withFreeBlocks(3)],
  ['log-unwritable', 'accessSync', readOnly],
])('%s is found before an append has failed, and passes by itself', async (code, name, implementation) => {
  const log = await open(newFolder());
  await log.probe();
  pretend(name, implementation);
  await expect(log.probe()).rejects.toMatchObject({ code });
  expect(await log.scan()).toMatchObject([{ severity: 'problem', code }]);
  stopPretending();
  await expect(log.probe()).resolves.toBeUndefined();
});

test('a scan warns of a disk that is nearly full', async () => {
  const log = await open(newFolder());
  pretend('statfsSync', withFreeBlocks(1000));
  expect(await log.scan()).toMatchObject([{ severity: 'warning', message: expect.stringMatching(/4\.1 MB left/) }]);
});

test('a limit that only a write meets fails the probe until it is lifted', async () => {
  const connection = await Connection.open(newFolder());
  onTestFinished(() => connection.close());
  await connection.probe();
  connection.exec('PRAGMA max_page_count = 1');
  const write = () => connection.write(() => writeProperty(connection, 'probe', Buffer.alloc(20_000)));
  await expect(write()).rejects.toMatchObject({ code: 'log-disk-full' });
  await expect(connection.probe()).rejects.toMatchObject({ code: 'log-disk-full' });
  connection.exec('PRAGMA max_page_count = 100000');
  await connection.probe();
  await expect(write()).resolves.toBeUndefined();
});
