import { describe, expect, test } from 'vitest';
import { respond } from '../../support/identity-provider.ts';
import { childNames, IDP, KEYS, Login, NAME_ID, NS } from '../../support/index.ts';
import { expectRefusal, SLOW } from '../../support/suite.ts';
import {
  A,
  adfs,
  adfsAnswer,
  alias,
  B,
  CANCEL,
  carrier,
  expectPrompt,
  fallbackFor,
  federation,
  Holder,
  loa,
  NO_TOKEN,
  provider,
  SPS,
  sfo,
  sfoGateway,
  UNSUPPORTED,
} from './stage.ts';

const nobody = new Holder();

describe.each([
  ['under the profile', SPS.engine],
  ['without the profile', SPS.ownEngine],
])('Second Factor Only %s', (_profile, sp) => {
  const user = new Holder(['yubikey']);

  test.each([
    ['Redirect', undefined],
    ['POST', {}],
  ])('by %s gives back the name and the level, and nothing else', async (_binding, form) => {
    const subject = { value: user.subject, format: NAME_ID.persistent };
    const answer = await user.finish(await sfo(user, 2, { sp, form, subject, relayState: 'a b&c' }), 'yubikey');
    expect(answer).toMatchObject({
      classRef: alias(3),
      nameId: { value: user.subject, format: NAME_ID.unspecified },
      authorities: [`${federation.baseUrl}/second-factor-only/metadata`],
      relayState: 'a b&c',
    });
    expect(childNames(answer.assertion)).not.toContain('AttributeStatement');
  });

  test("has EngineBlock's two replies", async () => {
    expect(await (await sfo(nobody, 2, { sp })).answer()).toMatchObject(NO_TOKEN);
    expect(await (await sfo(user, 2, { sp })).cancel()).toMatchObject(CANCEL);
  });

  test.each([
    ['no Subject', { subject: undefined }],
    ['a name outside the patterns', { subject: { value: `urn:collab:person:${B}:x` } }],
    ['a name that differs from them in case', { subject: { value: `urn:collab:person:${A.toUpperCase()}:x` } }],
    ['no class', { classes: undefined }],
    ['a regular class', { classes: [loa(1)] }],
  ])('refuses %s', async (_what, changes) => {
    expect(await (await sfo(user, 2, { sp, ...changes })).answer()).toMatchObject(UNSUPPORTED);
  });

  test('counts a request in one browser only', async () => {
    const { request, browser } = await sfo(user, 2, { sp });
    expectRefusal((await Login.begin(sfoGateway, sp, request, federation.browser())).page, /already used/);
    expectPrompt(await Login.begin(sfoGateway, sp, request, browser), 'yubikey');
  });
});

describe('Second Factor Only', () => {
  const user = new Holder(['yubikey']);

  test('and the regular route know nothing of each other’s SPs', async () => {
    expectRefusal((await federation.begin(SPS.engine)).page, /sp-wrong-route/);
    expectRefusal((await sfo(user, 2, { sp: SPS.plain })).page, /sp-wrong-route/);
  });

  const newRequest = () => SPS.engine.rawRequest(sfoGateway, { subject: { value: user.subject }, classes: [alias(2)] });

  test('gives a request to the first browser whose cookie comes back', async () => {
    const [request, late, browser] = [newRequest(), federation.browser(), federation.browser()];
    const { location } = await late.send('GET', request.url);
    expectPrompt(await Login.begin(sfoGateway, SPS.engine, request, browser), 'yubikey');
    expectRefusal(await late.open(location), /already used/);
  });

  test("leads a tab to the login even if its request left before the other tab's cookie came", async () => {
    const [request, browser] = [newRequest(), federation.browser()];
    const { location } = await browser.send('GET', request.url);
    const otherTab = federation.browser();
    const owner = await Login.begin(sfoGateway, SPS.engine, request, otherTab);
    const withoutCookie = await browser.send('GET', location);
    for (const cookie of otherTab.cookies.getCookiesSync(location)) browser.cookies.setCookieSync(cookie, location);
    expect((await browser.open(withoutCookie.location)).url).toBe(owner.page.url);
  });

  test('leads every repetition of a request to one login, with one assertion', async () => {
    const [request, browser] = [newRequest(), federation.browser()];
    const open = () => Login.begin(sfoGateway, SPS.engine, request, browser);
    const [first, second] = await Promise.all([open(), open()]);
    expect(second.page.url).toBe(first.page.url);
    const { page } = await user.prove(first, 'yubikey');
    const again = (await open()).page;
    expect(again.fill('SAMLResponse')).toEqual(page.fill('SAMLResponse'));
    expect(again.body).not.toContain('<script>submitOnce(');
  });

  test('takes no answer of the IdP', async () => {
    const login = await sfo(user, 2);
    const response = await respond(federation.gateway, { id: `_${login.page.url.split('/').at(-1)}` }, nobody);
    expectRefusal(await login.browser.submit(response, { from: IDP.ssoUrl }), /no pending request/);
  });

  test.each([
    ["a stranger's key", { key: KEYS.stranger }, /signature-invalid/],
    ['a changed name', { tamper: (xml) => xml.replace(user.uid, nobody.uid) }, /digest-mismatch/],
    [
      'an ACS that only begins like one',
      { attributes: { AssertionConsumerServiceURL: `${SPS.adfs.acsUrl}x` } },
      /acs-unregistered/,
    ],
    ['an empty Context', { form: { Context: '', AuthMethod: 'm' } }, /adfs-field-invalid/],
  ])('refuses ADFS with %s', async (_what, changes, cause) => {
    expectRefusal((await adfs(user, 2, changes)).page, cause);
  });

  test('finds the remembered token after a POST from another site, unless ForceAuthn is set', async () => {
    const browser = federation.browser();
    await user.prove(await adfs(user, 2, { browser }), 'yubikey');
    expect((await adfsAnswer(await adfs(user, 2, { browser }))).classRef).toBe(alias(3));
    expectPrompt(await sfo(user, 2, { browser, attributes: { ForceAuthn: 'true' } }), 'yubikey');
  });

  const texted = new Holder(['sms']);
  test('names the service that the request names, on the page and in the message', async () => {
    const extensions = `<UIInfo xmlns="${NS.ui}"><DisplayName xml:lang="en">Grades &lt;b&gt;</DisplayName></UIInfo>`;
    expect((await sfo(texted, 2, { extensions })).page.text).toContain('Grades <b>');
    expect(carrier.for(texted.phone)[0].text).toContain('Grades');
  });

  test('fails when the fallback provider vouches for someone else', async () => {
    const login = await provider.finish(await sfo(nobody, 1.5, fallbackFor(nobody)), { identifier: user.mail });
    expect(await login.answer()).toMatchObject({ status: 'Responder/AuthnFailed', message: undefined });
  });

  test('is understood by stile inspect, in both bindings', SLOW, async () => {
    const raw = { subject: { value: user.subject }, classes: [alias(2)] };
    const action = `${SPS.adfs.acsUrl}?a=1`;
    const posted = SPS.adfs.postedRequest(
      sfoGateway,
      { ...raw, attributes: { AssertionConsumerServiceURL: action } },
      { Context: 'c', AuthMethod: 'm' },
    );
    const stranger = SPS.engine.rawRequest(sfoGateway, { ...raw, subject: { value: 'x' } });
    const [good, bad] = await Promise.all(
      [String(new URLSearchParams(posted.fields)), stranger.url].map(async (message) =>
        JSON.parse((await federation.attempt('inspect', message, '--json')).stdout),
      ),
    );
    expect(good).toMatchObject({
      ok: true,
      read: { secondFactorOnly: true, subject: user.subject, adfsAction: action },
    });
    expect(bad).toMatchObject({ problems: [{ code: 'subject-not-allowed' }] });
  });
});
