import { expect, test } from 'vitest';
import { describeChanges } from './changes.ts';
import { entity, Folder, idOf, SP_KEY } from './testing/files.ts';

const NONE = 'serviceProviders: []\n';
const INLINE = 'entityId: "urn:tiqr", ssoUrl: "https://tiqr.example.org/sso", certificates: sp.crt';
const TIQR = `${NONE}tokenProviders:\n  tiqr: { ${INLINE}, level: 2 }\n`;
const METADATA = entity('azure', { binding: 'HTTP-Redirect' })
  .replaceAll('SPSSODescriptor', 'IDPSSODescriptor')
  .replace('AssertionConsumerService', 'SingleSignOnService');

test('a provider is read from its metadata, and its name is a token type', async () => {
  const { document } = await new Folder({ 'azure.xml': METADATA }).read(
    `${NONE}tokenProviders: { azure: { metadata: azure.xml, name: Azure, level: 3 } }\ninstitutions: { a.org: { tokenTypes: [sms, azure] } }`,
  );
  expect(document).toMatchObject({
    tokenProviders: { azure: { entityId: idOf('azure'), certificates: [SP_KEY.base64], names: { en: 'Azure' } } },
    tokenLevels: { azure: 3 },
    institutions: { 'a.org': { tokenTypes: ['azure', 'sms'] } },
  });
});

test.each([
  [TIQR.replace('tiqr:', 'sms:'), '3: tokenProviders.sms cannot name a provider'],
  [TIQR.replace('tiqr:', 'a/b:'), '3: tokenProviders.a/b cannot name a provider'],
  [TIQR.replace('level: 2', 'level: 4'), '3: tokenProviders.tiqr.level 4 is not a level'],
  [TIQR.replace(', level: 2', ''), '3: tokenProviders.tiqr.level is missing'],
  [TIQR.replace(', certificates: sp.crt', ''), '3: This token provider lacks certificates'],
  [TIQR.replace('sp.crt', 'gone.crt'), '3: gone.crt: There is no such file'],
  [TIQR.replace(INLINE, 'metadata: wiki.xml'), '3: wiki.xml: The metadata describes no SAML 2.0 identity provider'],
  [`${TIQR.replace('tiqr:', 'webauthn:')}tokenLevels: { webauthn: 3 }`, '4: webauthn is a token provider here'],
  [`${TIQR}secondFactorOnly: { fallback: { provider: azure } }`, '4: azure is not a token provider. Write tiqr.'],
  [`${NONE}secondFactorOnly: { aliases: { "urn:a": 1 } }`, '2: secondFactorOnly.aliases.urn:a would ask for no second'],
  [
    `${NONE}institutions: { a.org: { tokenTypes: [yubikye] } }`,
    '2: yubikye is not a token type. Did you mean yubikey?',
  ],
  [`${NONE}allowedInstitutions: ["*.org"]`, '2: allowedInstitutions *.org is not an institution'],
  [`${NONE}profile: surf`, '2: profile surf is not a choice'],
])('fault %# is named with its line', async (policy, message) => {
  expect(await new Folder().refusal(policy)).toContain(`policy.yaml:${message}`);
});

test.each([
  ['allowedInstitutions: []', '+ allowed institutions: only those listed'],
  ['allowedInstitutions: [A.org]', '+ allowed institution a.org: listed'],
  ['profile: stepup', '+ default profile: stepup'],
  ['secondFactorOnly: { aliases: { "urn:a": 2 } }', '+ secondFactorOnly alias urn:a: level 2'],
  ['secondFactorOnly: { fallback: { provider: tiqr } }', 'provider=tiqr'],
  ['institutions: { a.org: { fallback: true } }', '+ fallback at a.org: true'],
  ['institutions: { a.org: { tokenTypes: tiqr } }', '+ tokenTypes of a.org: tiqr'],
  [`  other: { ${INLINE}, level: off }`, '+ token provider other: entityId urn:tiqr'],
])('%s shows as a change', async (added, line) => {
  const folder = new Folder();
  const [before, after] = [await folder.read(TIQR), await folder.read(TIQR + added)];
  expect(describeChanges(before.document, after.document)).toContainEqual(expect.stringContaining(line));
});
