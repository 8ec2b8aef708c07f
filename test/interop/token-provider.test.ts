import type { Page } from 'playwright-core';
import { beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { csv, KEYS, LOA2 } from '../support/index.ts';
import { edited, Guide } from './guide.ts';
import { signIn, useHttps } from './https.ts';
import { CONFIG, PACKAGES, php, simpleSamlPhp, startSimpleSamlPhp } from './peers/simplesamlphp.ts';
import { IDP_PASSWORD } from './peers/upstream.ts';
import { GATEWAY_ORIGIN, guideOf, originOf, useStage } from './stage.ts';

const stage = useStage({ users: 0 });
const https = useHttps(stage);

const PROVIDER_ORIGIN = 'https://tokens.example.edu';
const GRADES = `${originOf(simpleSamlPhp)}/grades/`;
const ACS = `${GATEWAY_ORIGIN}/gssp/campus/consume-assertion`;
const user = stage.userWithoutToken;

// The account `quitter` stands for a user who gives up at the provider. A plain throw would end on the login form.
const ABORT = 'SimpleSAML\\Auth\\State::throwException($state, new SimpleSAML\\Error\\UserAborted());';
const GIVE_UP = `5 => ['class' => 'core:PHP', 'code' => 'if ($attributes["uid"][0] === "quitter") ${ABORT}'],`;

beforeAll(async () => {
  const guide = new Guide('token-providers');
  const host = await stage.addHost(PROVIDER_ORIGIN, PACKAGES);
  const accounts = ['own', 'other', 'quitter'].map((uid) => `'${uid}:${IDP_PASSWORD}' => ['uid' => '${uid}']`);
  host.write(`${CONFIG}/authsources.php`, php(`$config = ['tokens' => ['exampleauth:UserPass', ${accounts}]];`));
  host.writeKey(KEYS.next, `${CONFIG}/cert/idp.key`, `${CONFIG}/cert/idp.crt`);
  host.write(`${CONFIG}/stile.xml`, '<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata"/>');
  const hosted = edited(guide.snippet('saml20-idp-hosted.php'), '10 => [', `${GIVE_UP} 10 => [`);
  host.write(`${CONFIG}/metadata/saml20-idp-hosted.php`, php(hosted));
  await startSimpleSamlPhp(host, guide);

  stage.stile.write('campus.xml', await host.download('/simplesaml/saml2/idp/metadata.php'));
  await stage.connect(simpleSamlPhp, guideOf(simpleSamlPhp), { policy: parse(guide.snippet('policy.yaml')) });
  host.write(`${CONFIG}/stile.xml`, (await stage.browser().open(`${GATEWAY_ORIGIN}/gssp/campus/metadata`)).body);
  const rows = [
    ['subject', 'institution', 'type', 'identifier', 'vetted'],
    [user.mail, user.institution, 'campus', 'own', 'true'],
  ];
  await stage.stile.run('tokens', 'import', stage.stile.write('campus.csv', csv(rows)));
  expect(guide.unusedSnippets).toEqual([]);
});

async function signInAtProvider(page: Page, uid: string): Promise<void> {
  await page.goto(GRADES);
  await signIn(page, user);
  await page.waitForURL((url) => url.origin === PROVIDER_ORIGIN);
  await signIn(page, { ...user, uid });
}

test('a login crosses to SimpleSAMLphp as a token provider and back, although each site limits its forms', async () => {
  const { page } = await https.newTab();
  https.limitForms();
  await signInAtProvider(page, 'own');
  await page.waitForURL(GRADES);
  expect(await page.innerText('body')).toBe(`Welcome ${user.mail} at ${LOA2}`);
  expect(https.lastRequestTo(ACS)?.headers['sec-fetch-site']).toBe('cross-site');
});

test.each([
  ['other', null],
  ['quitter', 'Authentication cancelled by user'],
])('the account %s at the provider takes the user back to the SP with AuthnFailed', async (uid, message) => {
  const { page } = await https.newTab();
  const posted = page.waitForRequest((it) => it.method() === 'POST' && it.url().startsWith(originOf(simpleSamlPhp)));
  await signInAtProvider(page, uid);
  const response = atob((await posted).postDataJSON().SAMLResponse);
  expect(response).toContain('status:AuthnFailed');
  expect(/StatusMessage>([^<]+)/.exec(response)?.[1] ?? null).toBe(message);
});
