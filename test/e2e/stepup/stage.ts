import { afterAll, beforeAll, expect } from 'vitest';
import { type Gateway, readGateway } from '../../support/gateway.ts';
import { type Answer, type Browser, csv, Login, type RawRequest, ServiceProvider, User } from '../../support/index.ts';
import { SmsCarrier } from '../../support/sms-carrier.ts';
import { SLOW, useFederation } from '../../support/suite.ts';
import { TokenProvider } from '../../support/token-provider.ts';
import { tag, textTag } from '../../support/xml.ts';
import { Yubico } from '../../support/yubico.ts';

export const [A, B, C, UNLISTED] = ['a.example', 'b.example', 'c.example', 'unlisted.example'];
export const loa = (level: number): string => `http://surfconext.nl/assurance/loa${level}`;
export const alias = (level: number): string => `http://surfconext.nl/assurance/sfo-level${level}`;
export const NO_TOKEN = { status: 'Responder/NoAuthnContext', message: undefined };
export const CANCEL = { status: 'Responder/AuthnFailed', message: 'Authentication cancelled by user' };
export const UNSUPPORTED = { status: 'Requester/RequestUnsupported', message: undefined };

const yubico = await Yubico.open();
export const [carrier, provider] = await Promise.all([SmsCarrier.open(), TokenProvider.open()]);

const REMEMBERING = { rememberSecondFactor: '8h' };
const SFO = { ...REMEMBERING, secondFactorOnly: { subjects: [`urn:collab:person:${A}:*`] } };
const serviceWith = (name: string, policy: object): ServiceProvider => new ServiceProvider(name, { policy });
export const SPS = {
  plain: serviceWith('plain', REMEMBERING),
  two: serviceWith('two', { minimumLevel: 2 }),
  twoForA: serviceWith('two-for-a', { institutions: { [A]: 2 } }),
  three: serviceWith('three', { minimumLevel: 3, institutions: { [A]: 2 } }),
  capitals: serviceWith('capitals', { institutions: { [A.toUpperCase()]: 2 } }),
  engine: serviceWith('engine', SFO),
  engineForB: serviceWith('engine-for-b', { ...SFO, institutions: { [B]: 2 } }),
  adfs: serviceWith('adfs', SFO),
  ownEngine: serviceWith('own-engine', { ...SFO, profile: 'stile' }),
  own: serviceWith('own', { profile: 'stile' }),
  several: new ServiceProvider('several', {
    acs: [
      { path: '/first', index: 0 },
      { path: '/acs', index: 1, isDefault: true },
    ],
  }),
};

const tokenProviders = { tiqr: provider.policy(2), azuremfa: provider.policy(2), webauthn: provider.policy(3) };
const POLICY = {
  profile: 'stepup',
  tokenProviders,
  allowedInstitutions: [A, B, C],
  secondFactorOnly: { fallback: { provider: 'azuremfa' } },
  institutions: { [A]: { fallback: true, ...REMEMBERING }, '*': { rememberSecondFactor: 'off' } },
};
export const federation = useFederation({
  serviceProviders: Object.values(SPS),
  settings: { sms: carrier.settings, yubico: yubico.settings },
  // Wider than POLICY, so that tokens can be imported which then lose their use.
  policy: {
    ...POLICY,
    allowedInstitutions: undefined,
    tokenProviders: { ...tokenProviders, retired: provider.policy(3) },
  },
});

const rows: string[][] = [];

/** A user with tokens such as `sms` or `self-asserted yubikey`. Make one before the tests run. */
export class Holder extends User {
  readonly phone = `+3161234${5000 + rows.length}`;
  readonly key = yubico.newKey();

  constructor(tokens: readonly string[] = [], institution = A) {
    super('no token', institution);
    for (const token of tokens) {
      const type = token.replace('self-asserted ', '');
      const identifier = { sms: this.phone, yubikey: this.key.identifier }[type] ?? this.uid;
      rows.push([this.subject, institution, type, identifier, String(type === token)]);
    }
  }

  /** Throws unless the login is at the prompt of that type. */
  async prove(login: Login, type: string): Promise<Login> {
    expectPrompt(login, type);
    return login.enterCode(type === 'sms' ? carrier.lastCode(this.phone) : this.key.touch());
  }

  async finish(login: Login, type: string): Promise<Answer> {
    return (await this.prove(login, type)).answer();
  }
}

export let sfoGateway: Gateway;

beforeAll(async () => {
  const list = csv([['subject', 'institution', 'type', 'identifier', 'vetted'], ...rows]);
  await federation.run('tokens', 'import', federation.write('holders.csv', list));
  federation.writePolicy(Object.values(SPS), POLICY);
  await federation.run('policy', 'apply');
  sfoGateway = readGateway((await federation.browser().open(`${federation.baseUrl}/second-factor-only/metadata`)).body);
}, SLOW.timeout);
afterAll(() => Promise.all([carrier, yubico, provider].map((service) => service.close())));

const NAMES = { sms: /text message/i, yubikey: /YubiKey/ };

export function expectPrompt({ page }: Login, type: string): void {
  expect(page.kind, String(page)).toBe('prompt');
  expect(page.text).toMatch(NAMES[type]);
}

export function choose(login: Login, type: string): Promise<Login> {
  expect(login.page.kind, String(login.page)).toBe('chooser');
  return login.press(
    'token',
    login.page.all('button[name=token]').find(({ text }) => NAMES[type].test(text))?.attrs.value,
  );
}

export function sso(user: User, level: number, browser?: Browser, raw: RawRequest = {}): Promise<Login> {
  return federation.login(SPS.plain, user, { raw: { classes: [loa(level)], ...raw }, browser });
}

export interface Sending extends RawRequest {
  readonly sp?: ServiceProvider;
  readonly browser?: Browser;
  /** If present, the request is posted with these. */
  readonly form?: Readonly<Record<string, string>>;
}

export function sfo(user: User, level = 1.5, sending: Sending = {}): Promise<Login> {
  const { sp = SPS.engine, browser = federation.browser(), form, ...changes } = sending;
  const raw = { subject: { value: user.subject }, classes: [alias(level)], ...changes };
  const request = form ? sp.postedRequest(sfoGateway, raw, form) : sp.rawRequest(sfoGateway, raw);
  return Login.begin(sfoGateway, sp, request, browser);
}

export function fallbackFor({ mail, institution }: User): Sending {
  const attribute = (Name: string, value: string): string =>
    tag('saml:Attribute', { Name }, textTag('saml:AttributeValue', value));
  const extensions = tag(
    'gssp:UserAttributes',
    { 'xmlns:gssp': 'urn:mace:surf.nl:stepup:gssp-extensions' },
    attribute('urn:mace:dir:attribute-def:mail', mail),
    attribute('urn:mace:terena.org:attribute-def:schacHomeOrganization', institution),
  );
  return { extensions };
}

const ADFS_FORM = { Context: '<EncryptedData id="a&b">+/=</EncryptedData>', AuthMethod: 'ADFS.SCSA' };
const ADFS_ACTION = `${SPS.adfs.acsUrl}?SAMLRequest=a%2Bb&client-request-id=1`;

export function adfs(user: User, level: number, sending: Sending = {}): Promise<Login> {
  const attributes = { AssertionConsumerServiceURL: ADFS_ACTION };
  return sfo(user, level, { sp: SPS.adfs, form: ADFS_FORM, comparison: 'minimum', attributes, ...sending });
}

/** Throws unless the page is the form that the ADFS plug-in expects. */
export function adfsAnswer({ page, request }: Login): Promise<Answer> {
  const { action, fields } = page.fill('_SAMLResponse');
  const { _SAMLResponse: SAMLResponse, RelayState, ...echoed } = fields;
  expect({ action, echoed }).toEqual({ action: ADFS_ACTION, echoed: ADFS_FORM });
  return SPS.adfs.consume(sfoGateway, request.id, { action: SPS.adfs.acsUrl, fields: { SAMLResponse, RelayState } });
}
