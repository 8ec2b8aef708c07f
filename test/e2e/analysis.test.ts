import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { type Login, Program, runStile, ServiceProvider, succeed, type User } from '../support/index.ts';
import { STILE } from '../support/processes.ts';
import { referenceOf, SLOW, useFederation } from '../support/suite.ts';

const wiki = new ServiceProvider('wiki');
const grades = new ServiceProvider('grades', { policy: { minimumLevel: 2 } });
const federation = useFederation({
  serviceProviders: [wiki, grades],
  users: { vetted: 1, 'self-asserted': 1 },
  replicas: 1,
});
const [exported, draft] = ['export', 'policy.yaml'].map((name) => join(federation.folder, name));
const json = async (...args) => JSON.parse(await federation.run('log', ...args, '--json'));
let [vera, sam, noor]: User[] = [];
let refused: Login;
let beforeRevocation: string;

// Seven logins: four granted, one refused, one cancelled, and one that waits at the IdP.
beforeAll(async () => {
  [vera, sam, noor] = ['vetted', 'self-asserted', 'no token'].map((kind) => federation.user(kind));
  for (const user of [vera, sam, noor]) await federation.answer(wiki, user);
  await (await federation.login(grades, vera)).cancel();
  await (await (await federation.login(grades, vera)).enterCode(vera.token.wrongCode())).stepUp(vera);
  refused = await federation.login(grades, sam);
  await refused.answer();
  await federation.begin(wiki);
  beforeRevocation = new Date().toISOString();
  await federation.run('tokens', 'revoke', '--subject', vera.subject);
  await federation.run('log', 'export', '--format', 'avro', '--out', exported);
  const policy = readFileSync(draft, 'utf8');
  federation.write('policy.yaml', policy.replace('./wiki.xml', './wiki.xml\n    minimumLevel: 2'));
}, SLOW.timeout);

test.each([
  ['the log', () => json],
  [
    'an export, without settings or keys',
    () =>
      async (...args) =>
        JSON.parse(await succeed(runStile(['log', ...args, '--json', '--from', exported]))),
  ],
])('real logins give their known figures, from %s', SLOW, async (_source, reader) => {
  const read = reader();
  const [replay, whatIf, report, view, explained] = await Promise.all([
    read('replay'),
    read('what-if', '--policy', draft),
    read('report', '--since', '1h'),
    read('view', '--at', beforeRevocation),
    read('explain', refused.request.id),
  ]);
  expect(replay).toMatchObject({ logins: 7, decisions: 9, mismatches: 0, inFlight: 1 });
  expect(whatIf).toMatchObject({ logins: 7, newlyPrompted: 1, newlyRefused: 2, newlyLetInWithLess: 0 });
  expect(report).toMatchObject({ generated: 0, outcomes: { granted: 4, refused: 2, 'in-flight': 1 } });
  expect(view.users.map(({ tokens }) => tokens[0].level).sort()).toEqual([1.5, 2]);
  expect(explained.logins).toMatchObject([
    { reason: 'token-too-weak', rule: { setBy: 'minimumLevel', policyVersion: 1 } },
  ]);
  for (const { uid } of [vera, sam, noor]) expect(JSON.stringify([whatIf, report, view, explained])).not.toContain(uid);
});

test('a helpdesk asks by name, and sees names only if it says so', SLOW, async () => {
  const story = await federation.run('log', 'explain', sam.subject, '--sp', grades.entityId);
  expect(story).toMatch(/Refused \(token-too-weak\)[\s\S]*demands level 2[\s\S]*self-asserted, gives level 1.5/);
  expect(story).not.toContain(sam.uid);
  const { who } = await json('what-if', '--policy', draft, '--names');
  expect(who.map(({ name }) => name).sort()).toEqual([vera.subject, sam.subject, null].sort());
});

test("the reference of a request that never became a login leads to the front's log", SLOW, async () => {
  const { page } = await federation.begin(new ServiceProvider('stranger'));
  const { code, stderr } = await federation.attempt('log', 'explain', referenceOf(page));
  expect([code, stderr]).toEqual([1, expect.stringContaining("the front's own log")]);
});

test('a dry run says who would be locked out today', SLOW, async () => {
  expect(await federation.run('policy', 'apply', '--dry-run')).toMatch(/Newly refused +3 logins of 3 people/);
});

test('a command creates no log, and ends quietly when its reader has gone', SLOW, async () => {
  const settings = {
    baseUrl: federation.baseUrl,
    keys: 'keys',
    policy: draft,
    upstream: { metadata: 'idp.xml' },
    data: 'none',
  };
  const config = federation.write('unused.yaml', JSON.stringify(settings));
  expect(JSON.parse(await succeed(runStile(['log', 'replay', '--json', '--config', config]))).logins).toBe(0);
  expect(existsSync(join(federation.folder, 'none'))).toBe(false);

  const child = spawn(process.execPath, [STILE, 'log', 'export', '--from', exported]);
  child.stdout.destroy();
  const [complaints, [code]] = await Promise.all([child.stderr.toArray(), once(child, 'close')]);
  expect([code, complaints]).toEqual([0, []]);
});

test('tail shows what comes, and nothing from before', SLOW, async () => {
  const tail = new Program(process.execPath, [
    STILE,
    'log',
    'tail',
    '--json',
    '--sp',
    wiki.entityId,
    '--config',
    federation.config,
  ]);
  onTestFinished(() => tail.stop().then(() => {}));
  await tail.until('its start', () => tail.stderr.includes('Following'));
  await federation.answer(grades, noor);
  await federation.answer(wiki, noor);
  await tail.until('four events', () => tail.stdout.split('\n').length > 4);
  const { code, stdout } = await tail.stop('SIGINT');
  expect(code).toBe(0);
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).type)
      .sort(),
  ).toEqual(['AuthenticationGranted', 'AuthenticationRequested', 'AuthnRequestAccepted', 'ResponseIssued']);
});
