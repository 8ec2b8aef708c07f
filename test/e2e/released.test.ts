import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { copyReleased, RELEASED, releasedPeople, releasedServices } from '../fixtures/release-1/index.ts';
import { type Installation, LOA1, LOA1_5, LOA2, runStile, succeed } from '../support/index.ts';
import { SLOW, useFederation } from '../support/suite.ts';

const { wiki, grades } = releasedServices();

test('the released folder passes check and replay as it is', SLOW, async () => {
  const folder = mkdtempSync(join(tmpdir(), 'stile-released-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  copyReleased(folder);
  const stile = (...args) => succeed(runStile([...args, '--config', join(folder, 'stile.yaml')]));

  expect(await stile('check')).toMatch(/Policy version 2 is in force/);
  // No gateway has run here, so retention has removed no login, however old they are by now.
  expect(JSON.parse(await stile('log', 'replay', '--json'))).toMatchObject({ logins: 9, mismatches: 0 });
  expect(await stile('backup', 'verify', join(folder, 'backup.jsonl.gz'))).toMatch(/is whole/);
});

const SOURCES = {
  'data folder': { storage: 'embedded', prepare: ({ folder }: Installation) => copyReleased(folder, ['keys', 'data']) },
  backup: {
    async prepare(installation: Installation) {
      copyReleased(installation.folder, ['keys']);
      await installation.run('backup', 'restore', join(RELEASED, 'backup.jsonl.gz'));
    },
  },
} as const;

describe.each(Object.entries(SOURCES))('a gateway on the released keys and %s', SLOW, (_, source) => {
  const federation = useFederation({ serviceProviders: [wiki, grades], registry: true, replicas: 1, ...source });
  const { active, selfAsserted, replaced, revoked, suspended, forgotten, administrator } = releasedPeople();

  test('knows the tokens, their last use, the role and the API credential', async () => {
    const bearer = readFileSync(join(RELEASED, 'credential.txt'), 'utf8').trim();
    const { registryPort } = federation.serversOf('token-registry')[0].plan;
    const api = await fetch(`http://127.0.0.1:${registryPort}/api/v1/tokens?subject=${selfAsserted.subject}`, {
      headers: { authorization: `Bearer ${bearer}` },
    });
    expect(await api.json()).toMatchObject({ items: [{ state: 'self-asserted' }] });
    expect(await federation.tokensOf(active)).toMatchObject([{ lastUsedAt: expect.stringMatching(/^2026-12-24/) }]);
    expect(await federation.run('roles', 'list')).toContain(administrator.subject);
  });

  test('logs people in at the level of their token', async () => {
    expect((await federation.answer(wiki, active)).classRef).toBe(LOA1);
    expect((await federation.stepUp(grades, active)).classRef).toBe(LOA2);
    expect((await federation.stepUp(wiki, selfAsserted, { classes: [LOA1_5] })).classRef).toBe(LOA1_5);
  });

  test('refuses the tokens that were revoked, suspended or erased', async () => {
    for (const user of [revoked, suspended, forgotten]) {
      expect((await federation.answer(grades, user)).status, user.uid).toBe('Requester/NoAuthnContext');
    }
    const login = await federation.login(grades, replaced);
    expect((await login.enterCode(replaced.tokens[0].nextCode())).page.kind).toBe('prompt');
    expect((await (await login.enterCode(replaced.tokens[1].nextCode())).answer()).classRef).toBe(LOA2);
  });

  test('passes check and replay, with the old logins and the new', async () => {
    expect(await federation.run('check')).toMatch(/Policy version 2 is in force/);
    expect(await federation.run('log', 'replay')).toMatch(/No mismatches/);
  });
});
