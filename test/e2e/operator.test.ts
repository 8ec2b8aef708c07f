import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { csv, LOA1, LOA2, runStile, ServiceProvider, succeed, tokenRows, User, until } from '../support/index.ts';
import { expectRefusal, SLOW, useFederation } from '../support/suite.ts';

const NO_LEVEL = 'Requester/NoAuthnContext';
const wiki = new ServiceProvider('wiki');
const federation = useFederation({ serviceProviders: [wiki], users: { vetted: 6, 'two vetted': 1 } });
const level2 = { classes: [LOA2] };

function expectFailure({ code, stdout, stderr }, message) {
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at .*:\d+:\d+/m);
  expect(stdout).toBe('');
  expect(code).toBeGreaterThan(0);
}

describe('the log', SLOW, () => {
  test('holds each step of a login, chained by cause, and nothing personal', async () => {
    const user = federation.user();
    const relayState = 'https://wiki.example.com/private-page';
    const login = await federation.login(wiki, user, { ...level2, relayState });
    const codes = [user.token.wrongCode(), user.token.nextCode()];
    for (const code of codes) await login.enterCode(code);
    const { response } = await login.answer();

    const events = await until('the last event', async () => {
      const found = await federation.eventsOf(login);
      return found.some(({ type }) => type === 'ResponseIssued') && found;
    });
    expect(events.map(({ type }) => type).sort()).toEqual([
      'AuthenticationGranted',
      'AuthenticationRequested',
      'AuthnRequestAccepted',
      'ResponseIssued',
      'SecondFactorRejected',
      'SecondFactorSubmitted',
      'SecondFactorSubmitted',
      'StepUpRequired',
    ]);
    const the = (type) => events.find((event) => event.type === type);
    const causeOf = (type) => events.find(({ id }) => id === the(type).cause)?.type;
    expect(causeOf('StepUpRequired')).toBe('AuthenticationRequested');
    expect(causeOf('AuthenticationGranted')).toBe('SecondFactorSubmitted');
    expect(causeOf('ResponseIssued')).toBe('AuthenticationGranted');
    expect(the('AuthenticationGranted')).toMatchObject({
      level: 2,
      policyVersion: expect.any(Number),
      streamVersion: expect.any(Number),
      inputs: { request: { sp: wiki.entityId }, proof: { result: 'accepted' } },
    });
    expect(the('ResponseIssued').responseId).toBe(response.getAttribute('ID'));

    const exported = await federation.run('log', 'export', '--format', 'jsonl');
    expect(exported).toMatch(/"TokenRegistered"/);
    const printed = federation.servers.map(({ output }) => output).join('');
    const personal = [user.uid, user.nameId.value, user.token.secret.base32, 'private-page', 'Zoë', 'SAMLRequest='];
    for (const text of [exported, printed]) {
      for (const secret of [...personal, ...codes.map((code) => `"${code}"`)]) expect(text).not.toContain(secret);
    }
  });

  test('tells a cancellation, a failure upstream and a refusal apart', async () => {
    const cancelled = await federation.login(wiki, federation.user(), level2);
    await cancelled.cancel();
    const failed = await federation.login(wiki, new User('no token'), { idp: { failure: 'Responder/AuthnFailed' } });
    const refused = await federation.login(wiki, new User('no token'), level2);

    const events = await federation.eventsOf(cancelled, failed, refused);
    const types = events.map(({ type }) => type);
    expect(types).toEqual(expect.arrayContaining(['AuthenticationCancelled', 'FirstFactorFailed']));
    const refusals = events.filter(({ type }) => type === 'AuthenticationRefused');
    expect(Object.fromEntries(refusals.map(({ inputs, reason }) => [reason, inputs.request.requestId]))).toEqual({
      cancelled: cancelled.request.id,
      'upstream-failed': failed.request.id,
      'no-token': refused.request.id,
    });
  });
});

describe('stile tokens', SLOW, () => {
  test("a spreadsheet's list holds for the next login, and a second import changes nothing", async () => {
    const user = new User();
    const [heading, ...rows] = tokenRows([user]);
    const sheet = csv([['Tokens of the faculty'], heading.map((name) => name.toUpperCase()), ...rows], ';', '\r\n');
    const file = federation.write('sheet.csv', Buffer.from(`\uFEFF${sheet}`, 'utf16le'));
    await federation.run('tokens', 'import', file);
    expect((await federation.stepUp(wiki, user, level2)).classRef).toBe(LOA2);

    const tokens = await federation.tokensOf(user);
    expect(tokens).toMatchObject([{ id: expect.any(String), type: 'totp' }]);
    expect(JSON.stringify(tokens)).not.toContain(user.token.secret.base32);
    await federation.run('tokens', 'import', file);
    expect(await federation.tokensOf(user)).toEqual(tokens);
    expect(await federation.run('tokens', 'list', '--subject', user.subject)).toContain(tokens[0].id);
  });

  test('a bad row is named by its line, and nothing is imported', async () => {
    const [good, bad] = [new User(), new User()];
    const rows = [...tokenRows([good]), [bad.subject, 'example.org', 'totp', 'not-base32-189!', 'true']];
    const result = await federation.attempt('tokens', 'import', federation.write('bad.csv', csv(rows)));
    expectFailure(result, /bad\.csv:3: .*secret/);
    expect(result.stderr).not.toContain('not-base32');
    expect(await federation.tokensOf(good)).toEqual([]);
  });

  test('revocation stops a user who is already at the prompt, and a new import does not undo it', async () => {
    const user = federation.user();
    const logins = await Promise.all([1, 2, 3].map(() => federation.login(wiki, user, level2)));
    await federation.run('tokens', 'revoke', '--subject', user.subject);
    const code = user.token.nextCode();
    for (const login of logins) expect((await (await login.enterCode(code)).answer()).status).toBe(NO_LEVEL);
    expect((await federation.answer(wiki, user)).classRef).toBe(LOA1);

    await federation.attempt('tokens', 'import', federation.write('again.csv', csv(tokenRows([user]))));
    expect((await federation.answer(wiki, user, level2)).status).toBe(NO_LEVEL);
  });

  test('revoking one token leaves the other', async () => {
    const user = federation.user('two vetted');
    const [revoked, kept] = await federation.tokensOf(user);
    await federation.run('tokens', 'revoke', '--subject', user.subject, '--token', revoked.id);
    expect(await federation.tokensOf(user)).toEqual([kept]);
    expect((await federation.login(wiki, user, level2)).page.fill('code').fields.token).toBe(kept.id);
  });

  test('a token that the subject does not have is an error', async () => {
    const user = federation.user();
    expectFailure(await federation.attempt('tokens', 'revoke', '--subject', user.subject, '--token', 'f00'), /f00/);
    expect((await federation.stepUp(wiki, user, level2)).classRef).toBe(LOA2);
  });
});

describe('stile policy apply', SLOW, () => {
  const stricter = new ServiceProvider('wiki', { policy: { minimumLevel: 2 } });
  const newcomer = new ServiceProvider('newcomer');
  const statusAt = async (sp) => (await federation.answer(sp, new User('no token'))).status;

  test('a mistyped level is named with its line, and changes nothing', async () => {
    federation.write('policy.yaml', 'serviceProviders:\n  - metadata: ./wiki.xml\n    minimumLevel: 4\n');
    expectFailure(await federation.attempt('policy', 'apply'), /policy\.yaml:3: .*4.*levels are 1, 1\.5, 2 and 3/);
    expect(await statusAt(wiki)).toBe('Success');
  });

  test('a dry run shows the difference; the real one holds for the next login on every replica', async () => {
    federation.writePolicy([stricter, newcomer]);
    const difference = await federation.run('policy', 'apply', '--dry-run');
    expect(difference).toContain(newcomer.entityId);
    expect(difference).toContain('minimumLevel');
    expect(await statusAt(wiki)).toBe('Success');
    expectRefusal((await federation.begin(newcomer)).page, /unknown/);

    const underWay = await federation.begin(wiki);
    await federation.run('policy', 'apply');
    const statuses = await Promise.all([wiki, wiki, newcomer, newcomer].map(statusAt));
    expect(statuses).toEqual([NO_LEVEL, NO_LEVEL, 'Success', 'Success']);
    expect((await (await underWay.atIdp(new User('no token'))).answer()).status).toBe(NO_LEVEL);
  });

  test('an SP that is removed gets no further assertion', async () => {
    federation.writePolicy([wiki, newcomer]);
    await federation.run('policy', 'apply');
    const underWay = await federation.begin(newcomer);
    federation.writePolicy([wiki]);
    await federation.run('policy', 'apply');

    for (const _replica of [1, 2]) expectRefusal((await federation.begin(newcomer)).page, /unknown/);
    expectRefusal((await underWay.atIdp(new User('no token'))).page, /removed from the policy/);
  });
});

describe('the command', SLOW, () => {
  test('check passes on a sound installation, and every process is live', async () => {
    federation.writePolicy([wiki]);
    const checked = await federation.attempt('check');
    expect(checked).toMatchObject({ code: 0, stdout: expect.stringMatching(/policy/i) });
    expect(checked.stdout).toMatch(/^ok +A stock service provider \(samlify\) accepts/m);
    for (const server of federation.servers) expect((await server.ops('/livez')).status).toBe(200);
  });

  test.each([['check'], ['serve', 'all']])('%s names a wrong setting by file and line', async (...command) => {
    const settings = readFileSync(federation.config, 'utf8');
    const file = federation.write('typo.yaml', `${settings}logLevl: info\n`);
    const { code, stdout, stderr } = await runStile([...command, '--config', file]);
    expect(stdout + stderr).toMatch(new RegExp(`typo\\.yaml:${settings.split('\n').length}: .*logLevl.*logLevel`));
    expect(code).toBeGreaterThan(0);
  });

  test('a second serve says that its data folder or its port is taken', async () => {
    const { service } = federation.servers[0].plan;
    const { code, stderr } = await federation.attempt('serve', service);
    expect(stderr).toMatch(federation.storage === 'embedded' ? /Another gateway is already running/ : /is in use/);
    expect(code).toBeGreaterThan(0);
  });

  test.each([
    [['tokens', 'import', 'missing.csv'], /missing\.csv/],
    [['tokens', 'revoke'], /--subject/],
    [['serve', 'front'], /protocol-front/],
    [['log', 'export', '--format', 'xls'], /jsonl/],
  ])('%j fails with a message', async (args, message) => {
    expectFailure(await federation.attempt(...args), message);
  });

  test('init keeps its keys private, overwrites nothing, and refuses plain HTTP off loopback', async () => {
    const key = join(federation.folder, 'keys', 'signing.key');
    const before = readFileSync(key, 'utf8');
    expect(statSync(key).mode & 0o077).toBe(0);
    expectFailure(await runStile(['init', federation.folder, '--base-url', federation.baseUrl]), /never overwrites/);
    expect(readFileSync(key, 'utf8')).toBe(before);
    expectFailure(await runStile(['init', join(federation.folder, 'new'), '--base-url', 'http://sa.example']), /https/);
  });

  test('--help lists the commands and their options', async () => {
    const help = await succeed(runStile(['--help']));
    for (const name of ['demo', 'init', 'check', 'serve', 'policy', 'tokens', 'log']) {
      expect(help).toMatch(new RegExp(`^ +${name} `, 'm'));
    }
    const options = await succeed(runStile(['tokens', 'revoke', '--help']));
    for (const option of ['--subject', '--token', '--config']) expect(options).toContain(option);
  });
});
