import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Browser, Federation, LOA2, Program, ROOT, run, ServiceProvider, succeed } from '../support/index.ts';

const INSTALL_MS = 600_000;
const folder = mkdtempSync(join(tmpdir(), 'stile-test-'));
const source = join(folder, 'source');
const inSource = (command, ...args) => succeed(run(command, args, { cwd: source }));
const QUIETLY = ['--prefer-offline', '--no-audit', '--no-fund'];

/** A repository of the files as they are now, so that changes count before they are committed. */
beforeAll(async () => {
  const listed = await succeed(run('git', ['ls-files', '-z', '-co', '--exclude-standard'], { cwd: ROOT }));
  for (const file of listed.split('\0').filter((name) => name && existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, file), join(source, file));
  }
  await inSource('git', 'init', '-q');
  await inSource('git', 'add', '.');
  const author = ['-c', 'user.name=Test', '-c', 'user.email=test@example.org', '-c', 'commit.gpgsign=false'];
  await inSource('git', ...author, 'commit', '-qm', 'Snapshot');
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

async function pack() {
  await inSource('npm', 'ci', '--ignore-scripts', ...QUIETLY);
  await inSource('npm', 'pack', '--pack-destination', folder);
  return join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.tgz')),
  );
}

describe.each([
  ['npm pack', pack],
  ['a git URL', async () => `git+${pathToFileURL(source)}`],
])('installed from %s', (name, packageSpec) => {
  const project = join(folder, name);
  const stile = join(project, 'node_modules', '.bin', 'stile');

  beforeAll(async () => {
    mkdirSync(project);
    writeFileSync(join(project, 'package.json'), '{ "private": true }');
    await succeed(run('npm', ['install', ...QUIETLY, await packageSpec()], { cwd: project }));
  }, INSTALL_MS);

  test('stile sets up a gateway, serves it, and steps a user up', async () => {
    const wiki = new ServiceProvider('wiki');
    const federation = new Federation({ stile, serviceProviders: [wiki], storage: 'embedded', users: { vetted: 1 } });
    onTestFinished(() => federation.remove());
    await federation.open();
    await federation.run('check');
    expect((await federation.stepUp(wiki, federation.user(), { classes: [LOA2] })).classRef).toBe(LOA2);
  });

  test('stile demo starts, as a command of its own', async () => {
    const demo = new Program(stile, ['demo', '--port', '0'], { cwd: project });
    onTestFinished(() => demo.stop().then(() => {}));
    const url = await demo.until('its URL', () => /^(\S+)\n/.exec(demo.stdout)?.[1]);
    const page = await new Browser().open(url.replace('localhost', '127.0.0.1'));
    expect(String(page)).toMatch(/^200 .*Level 2/);
    expect((await demo.stop()).code).toBe(0);
  });
});
