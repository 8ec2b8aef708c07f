import { X509Certificate } from 'node:crypto';
import { DEFAULT_POLICY, SERVICE_PROVIDER_DEFAULTS } from '@stile/assurance';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { normalise } from './normalise.ts';
import { entity, FEDERATION_KEY, Folder, group, idOf, SP_KEY } from './testing/files.ts';

const NONE = 'serviceProviders: []\n';
const WIKI = 'serviceProviders:\n  - metadata: wiki.xml\n';
const INLINE = 'serviceProviders:\n  - entityId: urn:app\n    acs: https://app.example.org/acs\n';
const MFA = 'https://refeds.org/profile/mfa';
const documentOf = async (policy: string) => (await new Folder().read(policy)).document;

test('a policy with nothing but its list has the defaults', async () => {
  const { document, warnings } = await new Folder().read(NONE);
  expect({ document, warnings }).toEqual({ document: normalise(DEFAULT_POLICY), warnings: [] });
});

describe('a service provider', () => {
  test('may have one endpoint without a list around it', async () => {
    const policy = INLINE.replace(/acs: (.*)/, 'acs: { url: "$1", index: 1 }');
    expect((await documentOf(policy)).serviceProviders[0].acs).toEqual([
      { url: 'https://app.example.org/acs', index: 1 },
    ]);
  });

  test('is taken from its metadata', async () => {
    expect((await documentOf(WIKI)).serviceProviders).toEqual([
      {
        ...SERVICE_PROVIDER_DEFAULTS,
        entityId: idOf('wiki'),
        names: { en: 'Café wiki' },
        acs: [{ url: `${idOf('wiki')}/acs`, index: 0 }],
        signingCertificates: [SP_KEY.base64],
      },
    ]);
  });

  test.each([
    ['minimumLevel: 1.50', { minimumLevel: 1.5 }],
    ['minimumLevel: http://surfconext.nl/assurance/loa3', { minimumLevel: 3 }],
    ['institutions: { Example.ORG: "3" }', { institutions: { 'example.org': 3 } }],
    ['name: Rooster', { names: { en: 'Rooster' } }],
    ['name: { NL: Rooster, no: 2024 }', { names: { nl: 'Rooster', no: '2024' } }],
    ['answerWith: Requested', { answerWith: 'requested' }],
    ['nameIdPolicy: ignore', { nameIdPolicy: 'ignore' }],
    ['nameIdQualifiers: drop', { nameIdQualifiers: 'drop' }],
    ['profile: Stepup', { profile: 'stepup' }],
    ['secondFactorOnly: { subjects: "*@example.org" }', { secondFactorOnly: { subjects: ['*@example.org'] } }],
    ['rememberOnly: use', { rememberOnly: 'use' }],
    ['sign: assertion', { sign: 'assertion' }],
    ['encrypt: yes', { encryption: { certificate: SP_KEY.base64, methods: [] } }],
    [
      'encrypt: true\n    encryptionCertificate: federation.crt',
      { encryption: { certificate: FEDERATION_KEY.base64 } },
    ],
    ['attributes: [mail, cn, mail]', { attributes: ['cn', 'mail'] }],
    ['attributes: []', { attributes: [] }],
    ['rememberSecondFactor: 8h', { rememberSeconds: 28_800 }],
    ['rememberSecondFactor: off', { rememberSeconds: 0 }],
  ])('takes %j', async (line, expected) => {
    expect((await documentOf(`${WIKI}    ${line}`)).serviceProviders).toMatchObject([expected]);
  });

  test.each([
    ['a PEM file', 'sp.crt'],
    ['a DER file', '[sp.der]'],
    ['PEM text', JSON.stringify(SP_KEY.certificate)],
    ['PEM text on one line', JSON.stringify(SP_KEY.certificate.replaceAll('\n', ' '))],
    ['base64', SP_KEY.base64],
  ])('is described inline, with its certificate as %s', async (_, source) => {
    const folder = new Folder({ 'sp.der': new X509Certificate(SP_KEY.certificate).raw });
    expect((await folder.read(`${INLINE}    certificates: ${source}`)).document.serviceProviders).toMatchObject([
      { entityId: 'urn:app', acs: [{ url: 'https://app.example.org/acs' }], signingCertificates: [SP_KEY.base64] },
    ]);
  });

  test('keeps its inline endpoints in order', async () => {
    const acs = [{ url: 'https://b.example.org/' }, { url: 'https://a.example.org/', index: 3, isDefault: true }];
    const policy = stringify({ serviceProviders: [{ entityId: 'urn:app', acs }] });
    expect((await documentOf(policy)).serviceProviders[0]?.acs).toEqual(acs);
  });

  test('stands for all SPs in its file, or for the one that it picks', async () => {
    const folder = new Folder({ 'wiki.xml': group([entity('b'), entity('a')]) });
    const ids = async (policy: string) =>
      (await folder.read(policy)).document.serviceProviders.map((sp) => sp.entityId);
    expect(await ids(WIKI)).toEqual([idOf('a'), idOf('b')]);
    expect(await ids(`${WIKI}    entityId: ${idOf('b')}`)).toEqual([idOf('b')]);
  });

  test.each([
    [{ certificates: [] }, /has no usable signing key, so it can never log in/],
    [{ use: 'encryption' }, /has no usable signing key, so it can never log in/],
    [{ certificates: ['AAAA', SP_KEY.base64] }, /A signing certificate of .* is left out/],
    [{ validUntil: '2020-01-02T00:00:00Z' }, /expired on 2020-01-02/],
  ])('is kept, and reported at its line: %#', async (traits, warning) => {
    const { document, warnings } = await new Folder({ 'wiki.xml': entity('wiki', traits) }).read(WIKI);
    expect(document.serviceProviders).toHaveLength(1);
    expect(document.serviceProviders[0]?.validUntil).toBeUndefined();
    expect(warnings).toEqual([expect.stringMatching(new RegExp(`^policy.yaml:2: .*${warning.source}`))]);
  });

  test('is told that an encryption certificate alone does nothing', async () => {
    const { warnings } = await new Folder().read(`${WIKI}    encryptionCertificate: sp.crt`);
    expect(warnings).toEqual(['policy.yaml:3: encryptionCertificate has no effect. Add encrypt: true.']);
  });
});

describe('the rest of the policy', () => {
  test.each([
    ['tokenLevels: { totp: 3 }', 'tokenLevels', { ...DEFAULT_POLICY.tokenLevels, totp: 3 }],
    ['tokenLevels: { totp: off, sms: off, yubikey: 2 }', 'tokenLevels', { webauthn: 2, yubikey: 2 }],
    ['selfAssertedLevel: 1', 'selfAssertedLevel', 1],
    [
      'institutions: { A.org: { rememberSecondFactor: 15m }, "*": { rememberSecondFactor: off } }',
      'institutions',
      { 'a.org': { rememberSeconds: 900 }, '*': { rememberSeconds: 0 } },
    ],
    [
      'upstreamCredit: [{ class: "urn:mfa", level: 2, institutions: A.org, authorities: ["urn:idp"] }]',
      'upstreamCredit',
      [{ classRef: 'urn:mfa', level: 2, institutions: ['a.org'], authorities: ['urn:idp'] }],
    ],
  ] as const)('takes %s', async (line, key, expected) => {
    expect((await documentOf(NONE + line))[key]).toEqual(expected);
  });

  test('adds, changes and removes aliases', async () => {
    const password = 'urn:oasis:names:tc:SAML:2.0:ac:classes:Password';
    const aliases = { [MFA]: 3, [password]: 'off', 'urn:app': { level: 2, tokenTypes: 'totp' } };
    const found = (await documentOf(NONE + stringify({ aliases }))).aliases;
    expect(found).toContainEqual({ name: MFA, level: 3 });
    expect(found).toContainEqual({ name: 'urn:app', level: 2, tokenTypes: ['totp'] });
    expect(found.map(({ name }) => name)).not.toContain(password);
    expect(found).toHaveLength(5);
  });

  test('drops the defaults that its own levels leave without meaning', async () => {
    const document = await documentOf(
      `${NONE}levels: { 10: "urn:high", 1: "urn:low" }\ntokenLevels: { totp: 10, webauthn: 10, sms: off, yubikey: off }`,
    );
    expect(document.levels.map(({ level }) => level)).toEqual([1, 10]);
    expect(document.selfAssertedLevel).toBe(1);
    expect(document.aliases.map(({ name }) => name)).not.toContain(MFA);
  });
});

describe('a mistake is named with its file, line and remedy', () => {
  test.each([
    [`${WIKI}    minimumLevel: 4`, '3: minimumLevel 4 is not a level. The levels are 1, 1.5, 2 and 3.'],
    [`${WIKI}    minimumLevel: 1,5`, '3: minimumLevel 1,5 is not a level.'],
    [`${WIKI}    minimumLevel: loa2`, '3: minimumLevel loa2 is not a level.'],
    [`${WIKI}    minimumLevel:`, '3: minimumLevel has no value. Give it one.'],
    [`${WIKI}    minimumlevel: 2`, '3: minimumlevel is not a known key. Did you mean minimumLevel?'],
    [`${WIKI}minimumLevel: 2`, '3: minimumLevel is not a known key. The keys here are serviceProviders,'],
    [`${WIKI}  - minimumLevel: 2`, '3: This service provider lacks entityId. Set metadata,'],
    [`${WIKI}    minimumLevel: 2\n    minimumLevel: 1`, '4: minimumLevel is already set on line 3. Keep one.'],
    [`${WIKI}    institutions:\n      a.org: 2.5`, '4: institutions.a.org 2.5 is not a level.'],
    [`${WIKI}    institutions:\n      a.org: 2\n      A.org: 3`, '5: institutions.A.org means the same as a.org.'],
    [`${WIKI}    institutions: { "*.org": 2 }`, '3: institutions.*.org is not an institution. Write its name in full'],
    [`${WIKI}    institutions: { a.org:2 }`, '3: institutions.a.org:2 has no value.'],
    [`${WIKI}    institutions: [a.org]`, '3: institutions must be keys with values.'],
    [`${WIKI}    sign: none`, '3: sign none is not a choice. Write both, response or assertion.'],
    [`${WIKI}    encrypt: maybe`, '3: encrypt maybe is neither true nor false.'],
    [`${WIKI}    attributes: mail, cn`, '3: attributes "mail, cn" is not one name. Write a list'],
    [`${WIKI}    rememberSecondFactor: 8`, '3: rememberSecondFactor 8 does not fit. Write off, or a duration'],
    [`${WIKI}    rememberSecondFactor: 91d`, '3: rememberSecondFactor 91d does not fit.'],
    [`${WIKI}    name: { english: Wiki }`, '3: name.english is not a language tag.'],
    [`${WIKI}    acs: https://a.example.org/`, '3: acs cannot go with metadata.'],
    [`${WIKI}    entityId: urn:other`, '3: wiki.xml has no service provider with this entityId.'],
    [`${WIKI}  - metadata: ./wiki.xml`, `3: ${idOf('wiki')} is already listed by the entry on line 2. Keep one.`],
    [`${WIKI}  - metadata: lost.xml`, '3: lost.xml: There is no such file. Check the path.'],
    [`${WIKI}  - metadata: sp.crt`, '3: sp.crt: This is not XML. Save the SAML metadata itself'],
    [`${WIKI}  - metadata: https://a.example.org/`, "3: metadata https://a.example.org/ is not a file. Save the SP's"],
    [`${WIKI}  - metadata: artifact.xml`, `3: ${idOf('old')} has no HTTP-POST AssertionConsumerService`],
    [`${WIKI}  - metadata: twice.xml`, `3: ${idOf('a')} is twice in this metadata.`],
    [`${WIKI}  - entityId: urn:app`, '3: This service provider lacks acs.'],
    [`${WIKI}  - { entityId: a, acs: "javascript:a" }`, '3: url javascript:a is not a web address.'],
    [`${INLINE}    encrypt: true`, '4: urn:app has no RSA encryption key'],
    [`${INLINE}    certificates: wiki.xml`, '4: wiki.xml: There is no certificate in this file.'],
    [`${NONE}levels: { 2: "urn:a" }`, '2: levels lacks level 1'],
    [`${NONE}levels: { 1: "urn:a", 2: "urn:a" }`, '2: levels uses urn:a twice.'],
    [`${NONE}levels: { 1: "urn:a", 4: "urn:b" }`, '2: A totp token gives 2 by default, which is not a level here.'],
    [`${NONE}aliases: { "urn:a": 5 }`, '2: aliases.urn:a.level 5 is not a level.'],
    [`${NONE}aliases: { "urn:a": off }`, '2: The alias urn:a is not a default'],
    [
      `${NONE}aliases: { "http://surfconext.nl/assurance/loa3": 1 }`,
      '2: The alias http://surfconext.nl/assurance/loa3 is',
    ],
    [`${NONE}tokenLevels: { topt: 2 }`, '2: topt is not a known key. Did you mean totp?'],
    [`${NONE}selfAssertedLevel: 0`, '2: selfAssertedLevel 0 is not a level.'],
    [`${NONE}upstreamCredit:\n  - { class: "urn:a", level: 2 }`, '3: upstreamCredit would trust every IdP'],
    ['', '1: serviceProviders is missing. Add it.'],
    ['serviceProviders:\n', '1: serviceProviders has no value. List its items, or write [] for none.'],
    ['- metadata: wiki.xml', '1: The file must be keys with values.'],
  ])('%j', async (policy, start) => {
    const files = {
      'artifact.xml': entity('old', { binding: 'HTTP-Artifact' }),
      'twice.xml': group([entity('a'), entity('a')]),
    };
    const expected = `policy.yaml:${start}`;
    expect((await new Folder(files).refusal(policy)).slice(0, expected.length)).toBe(expected);
  });

  test('all at once', async () => {
    const message = await new Folder().refusal(`${WIKI}    sign: x\n  - metadata: lost.xml\nalias: {}`);
    expect(message.match(/^policy.yaml:\d/gm)).toEqual(['policy.yaml:3', 'policy.yaml:4', 'policy.yaml:5']);
  });
});

const utf16 = (text: string) => Buffer.from(text, 'utf16le');

test.each<[string, (text: string) => string | Buffer]>([
  ['a byte order mark', (text) => `\uFEFF${text}`],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['UTF-16', (text) => utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`)],
  ['big-endian UTF-16', (text) => utf16(`\uFEFF${text}`).swap16()],
  ['UTF-16 without a mark', utf16],
])('files saved with %s read the same', async (_, save) => {
  const policy = `${WIKI}  - entityId: urn:app\n    acs: https://a.example.org/\n    certificates: sp.crt\n    name: Één\n`;
  const folder = new Folder({ 'wiki.xml': save(entity('wiki')), 'sp.crt': save(SP_KEY.certificate) });
  expect(await folder.read(save(policy))).toEqual(await new Folder().read(policy));
});

describe('properties', () => {
  const SEEDED = { seed: 20_263, numRuns: 150 };

  test('a floor is the level that was written, or an error', async () => {
    const folder = new Folder();
    const text = fc.string({ unit: fc.constantFrom(...'01235.,-ex '), minLength: 1, maxLength: 4 });
    await fc.assert(
      fc.asyncProperty(text, async (written) => {
        const policy = `${WIKI}    minimumLevel: "${written}"`;
        if (/^ *\d+(\.\d+)? *$/.test(written) && [1, 1.5, 2, 3].includes(Number(written))) {
          expect((await folder.read(policy)).document.serviceProviders[0]?.minimumLevel).toBe(Number(written));
        } else expect(await folder.refusal(policy)).toMatch(/^policy.yaml:3: minimumLevel .* is not a level/);
      }),
      SEEDED,
    );
  });

  test('any value under any key gives a policy or a located error', async () => {
    const folder = new Folder();
    const outer = fc.constantFrom('levels', 'aliases', 'tokenLevels', 'institutions', 'upstreamCredit', 'federations');
    const inner = fc.constantFrom('acs', 'name', 'certificates', 'institutions', 'attributes', 'entityId', 'metadata');
    const value = fc.jsonValue({ maxDepth: 2 });
    const policy = fc.oneof(
      fc.tuple(outer, value).map(([key, each]) => ({ serviceProviders: [], [key]: each })),
      fc.tuple(inner, value).map(([key, each]) => ({ serviceProviders: [{ metadata: 'wiki.xml', [key]: each }] })),
    );
    await fc.assert(
      fc.asyncProperty(policy, async (written) => {
        await folder.read(JSON.stringify(written)).then(
          ({ document }) => expect(JSON.parse(JSON.stringify(document))).toStrictEqual(document),
          (error) => expect(`${error.code} ${error.message}`).toMatch(/^policy-invalid .*policy.yaml:1: /),
        );
      }),
      SEEDED,
    );
  });
});
