import { execFile } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { newFolder } from './testing.ts';

/** Runs the script with a 4 MB tmpfs at `disk`, in a mount namespace that needs no privilege and ends with it. */
async function onSmallDisk(script) {
  const disk = newFolder();
  mkdirSync(disk);
  const source = `
    import { execFileSync } from 'node:child_process';
    import { cpSync, rmSync, writeFileSync } from 'node:fs';
    import { openEmbeddedLog } from ${JSON.stringify(new URL('./embedded-log.ts', import.meta.url))};
    const disk = ${JSON.stringify(disk)};
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', disk]);
    const seen = {};
    const note = async (name, work) => { seen[name] = await work.then(() => 'ok', (error) => error.code); };
    const open = (name = 'data') => openEmbeddedLog(disk + '/' + name, () => {});
    const append = (log, key) => log.append([{ topic: 'assurance', key, value: Buffer.alloc(20_000) }]);
    function fill() {
      try { writeFileSync(disk + '/filler', Buffer.alloc(5e6)); } catch (error) { if (error.code !== 'ENOSPC') throw error; }
    }
    ${script}
    console.log(JSON.stringify(seen));`;
  const node = [process.execPath, '--import', 'tsx', '--input-type=module', '--eval', source];
  const { stdout } = await promisify(execFile)('unshare', ['--map-root-user', '--mount', ...node]);
  return JSON.parse(stdout);
}

test('a full disk is named before an append fails, and the log goes on once there is room', async () => {
  const seen = await onSmallDisk(`
    const log = await open();
    await append(log, 'before');
    fill();
    await note('probe', log.probe());
    seen.scan = (await log.scan()).map(({ severity, code }) => severity + ' ' + code);
    await note('append', append(log, 'lost'));
    await note('create', open('other'));
    rmSync(disk + '/filler');
    await note('probeAfter', log.probe());
    await note('createAfter', open('other'));
    await append(log, 'after');
    seen.keys = [];
    for await (const batch of log.read('assurance')) seen.keys.push(...batch.map(({ key }) => key));`);
  expect(seen).toEqual({
    probe: 'log-disk-full',
    scan: ['problem log-disk-full'],
    append: 'log-disk-full',
    create: 'log-disk-full',
    probeAfter: 'ok',
    createAfter: 'ok',
    keys: ['before', 'after'],
  });
});

test('a read-only disk is named, and the log opens once it is writable', async () => {
  const released = JSON.stringify(new URL('../../../../test/fixtures/release-1/gateway/data', import.meta.url));
  const seen = await onSmallDisk(`
    cpSync(new URL(${released}), disk + '/data', { recursive: true });
    execFileSync('mount', ['-o', 'remount,bind,ro', disk]);
    await note('open', open());
    await note('create', open('other'));
    execFileSync('mount', ['-o', 'remount,bind,rw', disk]);
    await note('after', open().then((log) => log.probe()));`);
  expect(seen).toEqual({ open: 'log-unwritable', create: 'log-unwritable', after: 'ok' });
});
