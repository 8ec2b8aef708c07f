import { X509Certificate } from 'node:crypto';
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadSettings, type Settings } from '@stile/config';
import { initialise } from '@stile/init';
import { loadCertificates, loadKeyPairs } from '@stile/keys';
import { renderSecretManifests } from '@stile/keys/cli';
import { applyPolicy } from '@stile/policy/cli';
import { publishedPolicy } from '@stile/projections';
import { importTokens, withAdminService, withRegistry } from '@stile/registry/cli';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { createDeployment } from '../../../../test/support/deployment.ts';
import { ServiceProvider } from '../../../../test/support/service-provider.ts';
import { STEPUP_KEYS, StepupExport, stepupToken } from '../../../../test/support/stepup-export.ts';
import { mergePolicyFile } from '../merge/merge-file.ts';
import { migrateStepup } from './migrate.ts';
import type { MigrationOptions } from './options.ts';

const root = mkdtempSync(join(tmpdir(), 'stile-test-'));
const [wiki, grades] = [new ServiceProvider('wiki'), new ServiceProvider('grades')];
const phone = stepupToken('Kim', 'sms', '+31 (0) 600000042');
const key = stepupToken('kim', 'yubikey', '00471100', { vetted: false });
const app = stepupToken('Noor', 'tiqr', 'sk2m1p-9f3a');

beforeAll(() => initialise(join(root, 'fresh'), { baseUrl: 'https://stepup.example.org', keyBits: 2048 }));
afterAll(() => rmSync(root, { recursive: true }));
afterEach(() => vi.restoreAllMocks());

class Gateway {
  readonly folder = mkdtempSync(join(root, 'gateway-'));
  readonly stepup = new StepupExport(`${this.folder}-export`, [wiki]);
  readonly settings: Settings;

  constructor(tokens = [phone, key, app]) {
    cpSync(join(root, 'fresh'), this.folder, { recursive: true });
    this.settings = loadSettings(join(this.folder, 'stile.yaml'), {});
    this.stepup.dump(tokens);
  }

  async migrate(options: Partial<MigrationOptions> = {}): Promise<string> {
    const log = vi.spyOn(console, 'log').mockClear().mockReturnValue();
    await migrateStepup({ ...this.stepup.options, ...options }, createDeployment(this.settings));
    return log.mock.calls.join('\n');
  }

  async importTotp(...names: string[]): Promise<void> {
    vi.spyOn(console, 'log').mockReturnValue();
    const rows = names.map((name) => `${name},example.org,totp,JBSWY3DPEHPK3PXP\n`).join('');
    await importTokens(
      this.stepup.write('own.csv', `subject,institution,type,secret\n${rows}`),
      createDeployment(this.settings),
    );
  }

  async listTokens(name: string): Promise<string[]> {
    const tokens = await withRegistry(createDeployment(this.settings), (registry) => registry.listTokens(name));
    return tokens.map(({ type, state, identifier }) => [type, state, identifier].join(' ').trim());
  }

  async entityIdsInForce(): Promise<string[] | undefined> {
    const { document } = await createDeployment(this.settings).withEventStore((eventStore) =>
      publishedPolicy(eventStore, this.settings),
    );
    return document?.serviceProviders.map(({ entityId }) => entityId);
  }

  read(name: string): string {
    return readFileSync(join(this.folder, name), 'utf8');
  }

  /** Every file but the log's, and how many records the log has. */
  async state(): Promise<object> {
    const names = readdirSync(this.folder, { recursive: true, encoding: 'utf8' });
    const files = names
      .filter((name) => !name.startsWith('data') && name !== 'keys')
      .map((name) => [name, this.read(name)]);
    if (!existsSync(join(this.folder, 'data'))) return { files };
    let records = 0;
    await createDeployment(this.settings).withEventStore(async ({ log }) => {
      for (const topic of ['assurance', 'personal', 'policy'] as const)
        for await (const batch of log.read(topic)) records += batch.length;
    });
    return { files, records };
  }

  async expectRefusal(options: Partial<MigrationOptions>, message: RegExp): Promise<void> {
    const before = await this.state();
    await expect(this.migrate(options)).rejects.toThrow(message);
    expect(await this.state()).toEqual(before);
  }
}

test('a dry run changes nothing, and names each token that is left out', async () => {
  const lost = [stepupToken('Bo', 'u2f', 'a-key-handle'), stepupToken('Sam', 'webauthn', 'a-user-handle')];
  const gateway = new Gateway([phone, ...lost, stepupToken('Ali', 'tiqr', 'x', { institution: 'gone.example' })]);
  const before = await gateway.state();
  const report = await gateway.migrate({ dryRun: true });
  expect(await gateway.state()).toEqual(before);
  expect(report).toContain('Tokens: 2 new, 0 newly vetted, 0 unchanged, 0 revoked, 2 left out.');
  expect(report).toMatch(/1 token of type u2f: .*\n.*second_factor.sql:4: Bo\n/);
  expect(report).toMatch(/1 token of type webauthn: the policy has no such token provider.*\n.*sql:5: Sam\n/);
  expect(report).toContain('1 token of gone.example: no level, as it is not on the whitelist.');
  expect(report).toContain('1 token of type sms: set sms in the settings');
});

test('the policy, keys and tokens are taken over, and a second run changes nothing', async () => {
  const gateway = new Gateway();
  const { keys } = gateway.settings;
  const own = gateway.read('keys/signing.key');
  await gateway.migrate();

  expect(await gateway.entityIdsInForce()).toEqual([wiki.entityId]);
  expect(await gateway.listTokens('KIM')).toEqual(['sms vetted +31600000042', 'yubikey self-asserted 00471100']);
  expect(await gateway.listTokens('noor')).toEqual(['tiqr vetted sk2m1p-9f3a']);
  const { signing, upstream, provider } = STEPUP_KEYS;
  for (const [name, from] of [
    ['signing', signing],
    ['upstream', upstream],
    ['encryption', upstream],
    ['provider-tiqr', provider],
  ] as const) {
    expect(loadKeyPairs(keys, name).active.privateKey.equals(from.privateKey)).toBe(true);
    expect(loadCertificates(keys, name)).toEqual([from.certificate.raw.toString('base64')]);
    expect(statSync(join(keys, `${name}.key`)).mode & 0o777).toBe(0o600);
  }
  expect(gateway.read('keys/signing.key.replaced-1')).toBe(own);
  expect(gateway.read('idp.xml')).toContain('entityID="https://idp.example.net/metadata"');
  expect(renderSecretManifests(keys, { name: 'stile' }).match(/provider-tiqr\.key|replaced/g)).toHaveLength(3);

  const after = await gateway.state();
  expect(await gateway.migrate()).toMatch(/3 unchanged[\s\S]*Nothing changed\./);
  expect(await gateway.state()).toEqual(after);

  writeFileSync(join(keys, 'subject.key'), readFileSync(join(root, 'fresh/keys/subject.key')));
  await expect(gateway.listTokens('Kim')).rejects.toThrow(/this copy of subject.key compares names exactly/);
});

test('a newer export adds and revokes, and never undoes what was done in Stile', async () => {
  const gateway = new Gateway([phone, key, app, stepupToken('Eva', 'tiqr', 'eva', { id: 'eva' })]);
  await gateway.migrate();
  await gateway.importTotp('Noor');
  await withRegistry(createDeployment(gateway.settings), async (registry) =>
    registry.revoke('kim', (await registry.listTokens('kim'))[0]?.id),
  );
  await withAdminService(createDeployment(gateway.settings), (admin) => admin.forget('EVA'));

  const enrolledAgain = stepupToken('Kim', 'yubikey', key.identifier);
  gateway.stepup.dump([phone, enrolledAgain, stepupToken('Eva', 'tiqr', 'eva', { id: 'eva' })]);
  const report = await gateway.migrate();
  expect(report).toContain('Tokens: 1 new, 0 newly vetted, 0 unchanged, 2 revoked, 0 left out.');
  expect(report).toContain('2 tokens that Stile has revoked or erased');
  expect(await gateway.listTokens('kim')).toEqual(['yubikey vetted 00471100']);
  expect(await gateway.listTokens('noor')).toEqual(['totp vetted']);
  expect(await gateway.listTokens('eva')).toEqual([]);
});

test('an export that looks incomplete or older is believed only on request', async () => {
  const all = Array.from({ length: 12 }, (_, number) => stepupToken(`u${number}`, 'tiqr', `t${number}`));
  const gateway = new Gateway(all);
  await gateway.migrate();
  gateway.stepup.dump(all.slice(0, 1));
  await gateway.expectRefusal({}, /lacks 11 of the 12 tokens .* --trust-export/);
  await gateway.migrate({ trustExport: true });
  expect(await gateway.listTokens('u5')).toEqual([]);

  gateway.stepup.dump(all);
  await gateway.expectRefusal({}, /has 11 tokens that an earlier run found gone/);
  await gateway.migrate({ trustExport: true });
  expect(await gateway.listTokens('u5')).toEqual(['tiqr vetted t5']);
  expect(await gateway.migrate()).toContain('Nothing changed.');
});

test('a token is not revoked because its provider is missing from a later run', async () => {
  const gateway = new Gateway();
  await gateway.migrate();
  expect(await gateway.migrate({ parameters: [] })).toContain('2 unchanged, 0 revoked, 1 left out');
  expect(await gateway.listTokens('noor')).toHaveLength(1);
});

test('bad input of any kind is named, and leaves everything as it was', async () => {
  const gateway = new Gateway([
    phone,
    stepupToken('Bo', 'sms', '0612345678'),
    { ...app, institution: 'kim@example.org' },
  ]);
  await gateway.expectRefusal(
    {},
    /sql:4: second_factor_identifier is not an international .*\n.*sql:5: institution does not fit/,
  );
  gateway.stepup.dump([phone]);
  const file = (name: string): string => join(gateway.stepup.folder, name);
  await gateway.expectRefusal(
    { whitelist: gateway.stepup.write('broken.json', '{\n"institutions": [1,') },
    /broken.json:2/,
  );
  await gateway.expectRefusal(
    { signingKey: file('signing.pem'), signingCertificate: file('upstream-public.crt') },
    /signing.pem: The key does not match/,
  );
  await gateway.expectRefusal({ providerKey: [`tiqq=${file('provider.pem')}`] }, /The providers are tiqr/);
  await gateway.expectRefusal({ tokens: file('absent.sql') }, /absent.sql: There is no such file/);
});

test.each(['yubikey.', 'ｓｍｓ'])('the damaged type %s is refused, and not taken for a provider', async (type) => {
  const gateway = new Gateway([phone, { ...key, type }]);
  await gateway.expectRefusal({}, /second_factor.sql:4: second_factor_type .* is neither sms, yubikey nor/);
});

test('a name with separate accents is pointed out', async () => {
  const gateway = new Gateway([phone, { ...key, name: 'zoe\u0308' }, { ...app, name: 'zo\u00EB' }]);
  expect(await gateway.migrate({ dryRun: true })).toContain('1 token whose name_id has its accents as separate');
});

test('a provider that the operator describes gets its tokens in the next run', async () => {
  const gateway = new Gateway([app]);
  expect(await gateway.migrate({ parameters: [] })).toContain('provider tiqr is not carried over');
  const certificates = STEPUP_KEYS.provider.certificate.raw.toString('base64');
  const tiqr = { entityId: 'urn:tiqr', ssoUrl: 'https://tiqr.example.org/sso', certificates, level: 2 };
  appendFileSync(gateway.settings.policy, `tokenProviders: ${JSON.stringify({ tiqr })}\n`);
  expect(await gateway.migrate({ parameters: [] })).not.toContain('provider tiqr is not carried over');
  expect(await gateway.listTokens('noor')).toEqual(['tiqr vetted sk2m1p-9f3a']);
});

test('an edited policy is never lost', async () => {
  const gateway = new Gateway();
  await gateway.migrate();
  appendFileSync(gateway.settings.policy, 'selfAssertedLevel: 1\n');
  const edited = gateway.read('policy.yaml');
  expect(await gateway.migrate()).toMatch(/stays as it is[\s\S]*not in force.*policy apply[\s\S]*Nothing changed/);
  await applyPolicy(createDeployment(gateway.settings), mergePolicyFile, { quiet: true });
  expect(await gateway.migrate()).not.toContain('policy apply');

  gateway.stepup.configure([wiki, grades]);
  await gateway.expectRefusal({}, /has content of your own.*--replace-policy/);
  await gateway.migrate({ keepPolicy: true });
  expect(gateway.read('policy.yaml')).toBe(edited);
  expect(gateway.read('policy.stepup.yaml')).toContain(grades.entityId);
  expect(await gateway.entityIdsInForce()).toEqual([wiki.entityId]);

  await gateway.migrate({ replacePolicy: true });
  expect(gateway.read('policy.yaml.replaced-1')).toBe(edited);
  expect(await gateway.entityIdsInForce()).toEqual([grades.entityId, wiki.entityId]);
});

test('people whom the log already holds keep their tokens, and two are never made one', async () => {
  const gateway = new Gateway();
  await gateway.importTotp('KIM', 'Bo', 'bo');
  await gateway.expectRefusal({}, /1 pair of people .*\n {2}bo and Bo/);
  await withAdminService(createDeployment(gateway.settings), (admin) => admin.forget('bo'));
  await gateway.migrate();
  expect(await gateway.listTokens('kim')).toEqual([
    'totp vetted',
    'sms vetted +31600000042',
    'yubikey self-asserted 00471100',
  ]);
  expect(await gateway.listTokens('BO')).toEqual(['totp vetted']);
  expect(await gateway.migrate()).toContain('Nothing changed.');
});

test('the keys of a gateway that has answered a login are replaced only on request', async () => {
  const gateway = new Gateway();
  await createDeployment(gateway.settings).withEventStore(({ log }) =>
    log.append([{ topic: 'responses', key: 'a', value: Buffer.of(1) }]),
  );
  await gateway.expectRefusal({}, /has answered logins.*--replace-keys/);
  await gateway.migrate({ replaceKeys: true });
  expect(new X509Certificate(gateway.read('keys/signing.crt')).raw).toEqual(STEPUP_KEYS.signing.certificate.raw);
});

test('SRAAs become administrators on request, and follow both the list and the operator', async () => {
  const gateway = new Gateway();
  const administrators = () =>
    withAdminService(createDeployment(gateway.settings), async (admin) =>
      admin
        .roleAssignments()
        .map(({ person }) => person.subject)
        .sort(),
    );
  gateway.stepup.configure([wiki], ['kim', 'Noor', 'Bo']);
  expect(await gateway.migrate()).toContain('The role of the SRAAs kim, Noor and Bo.');
  expect(await administrators()).toEqual([]);
  await gateway.migrate({ appointSraas: true });
  expect(await administrators()).toEqual(['Bo', 'Kim', 'Noor']);

  await withAdminService(createDeployment(gateway.settings), (admin, registry) =>
    admin.withdraw(registry.pseudonymise('bo'), '*'),
  );
  gateway.stepup.configure([wiki], ['kim', 'Bo']);
  await gateway.migrate({ appointSraas: true });
  expect(await administrators()).toEqual(['Kim']);
});

test('a name that is too long is named by its line, and nothing is changed', async () => {
  const gateway = new Gateway([phone, stepupToken('x'.repeat(2001), 'sms', '+31 (0) 600000043')]);
  await gateway.expectRefusal({}, /sql:4: name_id has \d+ characters, and the limit is 2000/);
});

test("the limit on a subject's tokens counts those in the log, less those that the run revokes", async () => {
  const keys = Array.from({ length: 101 }, (_, index) => stepupToken('Bo', 'yubikey', String(10_000_000 + index)));
  const gateway = new Gateway(keys);
  await gateway.expectRefusal({ trustExport: true }, /sql:103: This subject would hold 101 tokens \(0 in the log/);
  gateway.stepup.dump(keys.slice(0, 100));
  await gateway.migrate();
  gateway.stepup.dump(keys);
  await gateway.expectRefusal({}, /sql:103: This subject would hold 101 tokens \(100 in the log, 1 new/);
  gateway.stepup.dump(keys.slice(1));
  expect(await gateway.migrate()).toContain('Tokens: 1 new, 0 newly vetted, 99 unchanged, 1 revoked');
});
