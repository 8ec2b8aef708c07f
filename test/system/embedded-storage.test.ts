import { cpSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { leafPages, open, overwrite, query, zeroPage } from '../../packages/log/src/embedded/testing.ts';
import { LOA2, run, ServiceProvider, succeed, User, until } from '../support/index.ts';
import { STILE } from '../support/processes.ts';
import { Server } from '../support/server.ts';
import { SLOW, useFederation } from '../support/suite.ts';

const grades = new ServiceProvider('grades', { policy: { minimumLevel: 2 } });
const federation = useFederation({ serviceProviders: [grades], storage: 'embedded', users: { vetted: 200 } });
const path = (name) => join(federation.folder, name);
const [data, file] = [path('data'), path('data/log.sqlite')];

async function expectDamageNamed(...commands) {
  for (const command of commands) {
    const { code, stdout, stderr } = await federation.attempt(...command.split(' '));
    expect([code, stdout + stderr], command).toEqual([1, expect.stringMatching(/is damaged: .*restore a backup/)]);
  }
}

/** Starts from this copy of the data folder, with the gateway stopped. */
async function resetTo(name) {
  await federation.stop();
  rmSync(data, { recursive: true, force: true });
  cpSync(path(name), data, { recursive: true });
}

/** Starts a gateway whose process first runs this script. */
async function startWith(script) {
  await federation.stop();
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(federation.write('preload.cjs', script))}` };
  const server = new Server({ ...federation.servers[0].plan, env });
  federation.servers.push(server);
  await server.start();
  return server;
}

describe('an operator of an embedded log', SLOW, () => {
  const suspended = new User();

  test('is told of a data folder that is replaced under the gateway, and a restart mends it', async () => {
    const [revoked, server] = [federation.user(), federation.servers[0]];
    await federation.importTokens([suspended]);
    const [{ id }] = await federation.tokensOf(suspended);
    await federation.run('tokens', 'suspend', '--subject', suspended.subject, '--token', id, '--reason', 'Mislaid');
    const login = await federation.login(grades, revoked);
    renameSync(data, path('moved'));
    cpSync(path('moved'), data, { recursive: true });
    await federation.run('tokens', 'revoke', '--subject', revoked.subject);

    await login.enterCode(revoked.token.nextCode());
    expect(String(login.page)).toMatch(/^503 .*log-replaced/s);
    expect(await server.ops('/readyz')).toMatchObject({ status: 503, body: expect.stringContaining('log-replaced') });
    expect((await server.ops('/livez')).status).toBe(503);

    await federation.stop();
    await federation.start();
    expect((await federation.answer(grades, revoked)).status).toBe('Requester/NoAuthnContext');
    expect((await federation.stepUp(grades, federation.user())).classRef).toBe(LOA2);
    await federation.stop();
    await federation.run('backup', 'create', path('backup.gz'));
    await query(data, 'PRAGMA wal_checkpoint(TRUNCATE)');
    cpSync(data, path('whole'), { recursive: true, filter: (name) => !/-(wal|shm)$|views$/.test(name) });
  });

  test('is told of a flipped bit in a suspension, which stops only that person', async () => {
    await resetTo('whole');
    const [{ offset, value }] = await query(
      path('whole'),
      'SELECT offset, value FROM assurance WHERE offset = (SELECT max(offset) - 1 FROM assurance)',
    );
    const bytes = readFileSync(file);
    const start = bytes.indexOf(value, (await leafPages(path('whole'), 'assurance')).at(-2));
    overwrite(data, start + value.length - 1, Buffer.of(value.at(-1) ^ 2));

    const check = await federation.attempt('check');
    expect([check.code, check.stdout + check.stderr]).toEqual([
      1,
      expect.stringMatching(new RegExp(`assurance.*${offset}.*checksum`)),
    ]);
    await federation.start();
    expect((await federation.answer(grades, suspended)).status).toMatch(/^Responder/);
    expect((await federation.stepUp(grades, federation.user())).classRef).toBe(LOA2);
  });

  test('is told of a zeroed page by serve, check and commands', async () => {
    await resetTo('whole');
    await zeroPage(data, 'assurance');
    await expectDamageNamed('serve all', 'check', `tokens list --subject ${suspended.subject}`);
  });

  test('is told by check of a zeroed page of old logins, and saves all else in a backup', async () => {
    await resetTo('whole');
    const log = await open(data);
    await log.append(Array.from({ length: 9 }, () => ({ topic: 'responses', key: 'old', value: Buffer.alloc(3000) })));
    await log.close();
    await query(data, 'PRAGMA wal_checkpoint(TRUNCATE)');
    await zeroPage(data, 'responses');
    await expectDamageNamed('check');
    expect(await federation.run('backup', 'create', path('rescue.gz'), '--no-history')).toMatch(/^assurance +40\d$/m);
  });

  test('gets no empty gateway from an emptied or missing file, and a restore mends it', async () => {
    await resetTo('whole');
    truncateSync(file, 0);
    await expectDamageNamed('serve all', 'check');
    rmSync(file);
    await expectDamageNamed('policy apply', 'log replay', `tokens list --subject ${suspended.subject}`);

    renameSync(data, path('damaged'));
    await federation.run('backup', 'restore', path('backup.gz'));
    await federation.start();
    expect((await federation.answer(grades, suspended)).status).toBe('Requester/NoAuthnContext');
    expect((await federation.stepUp(grades, federation.user())).classRef).toBe(LOA2);
  });

  test('sees the gateway leave and regain readiness as its disk fills and empties', async () => {
    // The log's system test does this on a real file system.
    const server = await startWith(`
      const fs = require('node:fs');
      const { statfsSync } = fs;
      fs.statfsSync = (at) => ({ ...statfsSync(at), ...(fs.existsSync(__dirname + '/full') && { bfree: 0, bavail: 0 }) });
      require('node:module').syncBuiltinESMExports();`);
    writeFileSync(path('full'), '');
    expect(await server.ops('/readyz')).toMatchObject({ status: 503, body: expect.stringContaining('log-disk-full') });
    expect((await server.ops('/livez')).status).toBe(200);
    rmSync(path('full'));
    expect((await server.ops('/readyz')).status).toBe(200);
  });

  test('keeps the logins when the clock is two years ahead, until that time is confirmed', async () => {
    await resetTo('whole');
    const countLogins = async () => (await query(data, 'SELECT offset FROM decisions')).length;
    const logins = await countLogins();
    const server = await startWith('const now = Date.now; Date.now = () => now() + 730 * 86_400_000;');
    await until('the warning', () => server.output.includes('clock-doubted'));
    await server.stop();
    expect(await countLogins()).toBe(logins);

    const { env } = server.plan;
    await succeed(run(process.execPath, [STILE, 'log', 'confirm-clock', '--config', federation.config], { env }));
    await server.start();
    await until('the removal', () => server.output.includes(`Retention removed ${logins} records of decisions`));
    expect(await countLogins()).toBe(0);
  });
});
