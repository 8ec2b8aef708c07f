// The whole way in Chromium, with a virtual authenticator, in both modes.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Authenticator } from '../support/authenticator.ts';
import { accessibilityFaults, launchChromium, overflow, smallTargets, watchConsole } from '../support/chromium.ts';
import { readUpstreamRequest, respond } from '../support/identity-provider.ts';
import { IDP, IDP_METADATA, LOA2, LOA3, ServiceProvider, testInfra, User } from '../support/index.ts';
import { Maker } from '../support/maker.ts';
import { App } from '../support/portal.ts';
import { SLOW, useFederation } from '../support/suite.ts';
import { plugInAuthenticator } from '../support/virtual-authenticator.ts';

const maker = await Maker.create();
const batch = await maker.batch();
const wiki = new ServiceProvider('wiki');

// At 127.0.0.1, which is another site than localhost. It knows each browser by its user agent.
const logins = new Map();
const idp = createServer(async (request, response) => {
  const [, query] = request.url.split('?');
  if (query === undefined) return response.writeHead(204).end();
  const { federation, user } = logins.get(request.headers['user-agent']);
  const { action, fields } = await respond(
    federation.gateway,
    readUpstreamRequest(federation.gateway, `${IDP.ssoUrl}?${query}`),
    user,
  );
  const field = `<input type="hidden" name="SAMLResponse" value="${fields.SAMLResponse}">`;
  response.writeHead(200, { 'content-type': 'text/html' });
  response.end(`<form method="post" action="${action}">${field}</form><script>document.forms[0].submit()</script>`);
});
await once(idp.listen(0, '127.0.0.1'), 'listening');
const upstreamMetadata = IDP_METADATA.replace(IDP.ssoUrl, `http://127.0.0.1:${idp.address().port}/sso`);

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(async () => {
  await browser?.close();
  idp.close();
});

const press = (page, name) => page.getByRole('button', { name }).first().click();
const follow = (page, name) => page.getByRole('link', { name }).first().click();
const touch = (page) => page.locator('#passkey').click();
const told = (page, text) => page.getByRole('status').filter({ hasText: text }).waitFor();

describe.each(['embedded', 'clustered'])('%s', (mode) => {
  const federation = useFederation({
    storage: mode === 'embedded' ? mode : testInfra(),
    replicas: 1,
    registry: true,
    upstreamMetadata,
    serviceProviders: [wiki],
    policy: {
      attestation: { roots: [maker.root.certificate] },
      institutions: { '*': { activation: ['desk', 'token', 'self-asserted'] } },
    },
  });
  const complaints = [];

  async function arrive(options = {}) {
    const user = new User('no token');
    logins.set(user.uid, { federation, user });
    const page = await browser.newPage({ userAgent: user.uid, ...options });
    complaints.push(watchConsole(page));
    await page.route(`${wiki.origin}/**`, (route) => route.fulfill({ contentType: 'text/html', body: 'The wiki' }));
    const go = (path) => page.goto(federation.registryUrl + path, { waitUntil: 'commit' });
    return { user, page, go, usb: await plugInAuthenticator(page) };
  }

  /** Chromium's authenticator attests to no root, so this key is made in software, and then handed to it. */
  async function addAttestedKey({ page, go, usb }) {
    const key = new Authenticator({ batch });
    await go('/tokens/new/webauthn');
    const options = JSON.parse(await page.locator('#passkey').getAttribute('data-options'));
    const send = (field, answer) => Object.assign(field, { value: answer }).form.submit();
    await page.locator('[name=credential]').evaluate(send, key.create(options, federation.registryUrl));
    await usb.adopt(key, 'localhost');
    return { key, registration: await page.locator('.registration').innerText() };
  }

  async function logIn({ page }, level, withPasskey) {
    const request = await wiki.request(federation.gateway, { classes: [level] });
    const posted = page.waitForRequest(wiki.acsUrl);
    await page.goto(request.url, { waitUntil: 'commit' });
    if (withPasskey) await touch(page);
    const fields = (await posted).postDataJSON();
    await page.getByText('The wiki', { exact: true }).waitFor();
    const { classRef, status } = await wiki.consume(federation.gateway, request.id, { action: wiki.acsUrl, fields });
    return classRef ?? status;
  }

  async function find({ page, go }, registration) {
    await go('/desk');
    await page.getByLabel('Registration code').fill(registration);
    await page.keyboard.press('Enter');
  }

  async function checkIdentity(page, level) {
    await page.getByLabel('Last characters').fill('X9Y8Z7');
    await page.getByRole('checkbox').check();
    await press(page, `Activate at level ${level}`);
    await told(page, 'The token is active');
  }

  /** Moves a key from one browser to another, as its owner does at the desk. */
  const carry = (from, to) => from.usb.handTo(to.usb);

  let ra: Awaited<ReturnType<typeof arrive>>;
  beforeAll(async () => {
    ra = await arrive();
    const subject = ['--subject', ra.user.subject];
    await federation.run('tokens', 'vet', ...subject, '--code', (await addAttestedKey(ra)).registration);
    await federation.run('roles', 'grant', ...subject, '--role', 'administrator', '--institution', 'example.org');
    await ra.go('/desk');
    await touch(ra.page);
    await ra.page.getByText('up to level 3').waitFor();
  }, SLOW.timeout);

  test.each([
    ['a passkey', 2, LOA2],
    ['an attested key', 3, LOA3],
  ])('%s is enrolled, vetted, used at level %d, revoked, and refused', SLOW, async (_name, level, classRef) => {
    const visitor = await arrive();
    const { page } = visitor;
    if (level === 3) await addAttestedKey(visitor);
    else {
      await visitor.go('/tokens');
      await follow(page, 'Passkey');
      await page.getByLabel('Name').fill('Blue key');
      await touch(page);
    }
    const registration = await page.locator('.registration').innerText();
    expect(await logIn(visitor, classRef, false)).toBe('Requester/NoAuthnContext');

    await find(ra, registration);
    await carry(visitor, ra);
    await touch(ra.page);
    await checkIdentity(ra.page, level);
    await carry(ra, visitor);
    expect(await logIn(visitor, classRef, true)).toBe(classRef);
    if (level === 2) expect(await logIn(visitor, LOA3, false)).toBe('Requester/NoAuthnContext');

    await follow(ra.page, 'Revoke');
    await ra.page.getByLabel('Reason').fill('Lost');
    await press(ra.page, 'Revoke');
    await told(ra.page, 'revoked');
    expect(await logIn(visitor, classRef, false)).toBe('Requester/NoAuthnContext');
    expect(complaints.flat()).toEqual([]);
    await page.close();
  });

  // The pages do not depend on the mode, so each mode looks at them in its own way.
  const look =
    mode === 'embedded'
      ? { viewport: { width: 1100, height: 800 }, colorScheme: 'light', lang: 'en' }
      : { viewport: { width: 320, height: 640 }, colorScheme: 'dark', lang: 'nl' };

  test(
    `every page is accessible and fits at ${look.viewport.width} px, ${look.colorScheme}, in ${look.lang}`,
    SLOW,
    async () => {
      const visitor = await arrive({ ...look, locale: look.lang });
      const { page } = visitor;
      const click = (on, selector) => on.locator(selector).first().click();
      const check = async (on, selector) => {
        await on.locator(selector).first().waitFor();
        await on.waitForLoadState();
        await on.mouse.move(0, 0);
        const found = {
          lang: await on.getAttribute('html', 'lang'),
          overflow: await overflow(on),
          small: await smallTargets(on),
          faults: await accessibilityFaults(on),
        };
        expect(found, `${on.url()} ${selector}`).toEqual({ lang: look.lang, overflow: 0, small: [], faults: [] });
      };

      await visitor.go('/tokens/new/webauthn');
      await check(page, '#passkey');
      await visitor.go('/tokens/new/totp');
      await page.locator('[name=code]').fill('1');
      await page.keyboard.press('Enter');
      await page.locator('#problem').waitFor();
      await click(page, 'summary');
      await check(page, '.secret');
      const app = new App((await page.locator('.secret').innerText()).replaceAll(' ', ''));
      await page.locator('[name=code]').fill(await app.next());
      await page.locator('[name=label]').fill('Telefoon_met_een_heel_lange_naam_zonder_spaties_erin_ooit');
      await page.keyboard.press('Enter');
      await check(page, '.registration');
      await click(page, '[action$="/self-assert"] button');
      await check(page, '.recovery-codes');
      await click(page, '.step .primary');
      await check(page, '.history');
      await click(page, '[href$="/recover"]');
      await check(page, '[name=code]');
      await visitor.go('/tokens');
      await click(page, 'a.choice');
      await click(page, '[action$="/request-vetting"] button');
      await check(page, '[href*="/login?"]');
      await click(page, '[href*="/login?"]');
      await page.locator('[name=code]').fill(await app.next());
      await page.keyboard.press('Enter');
      await click(page, '[action$="/request-vetting"] button');
      const registration = await page.locator('.registration').innerText();
      await click(page, '[href$="/revoke"]');
      await check(page, '.step .danger');
      await visitor.go('/desk');
      await check(page, '.details');

      await ra.page.setViewportSize(look.viewport);
      await ra.page.emulateMedia(look);
      await ra.go(`/desk/vet?registration=${registration}&lang=${look.lang}`);
      await check(ra.page, '[name=code]');
      await ra.page.locator('[name=code]').fill(await app.next());
      await ra.page.keyboard.press('Enter');
      await check(ra.page, '[name=number]');
      await ra.page.locator('[name=number]').fill('123456');
      await ra.page.getByRole('checkbox').check();
      await click(ra.page, '.step .primary');
      await check(ra.page, '.history');
      await click(ra.page, '[href$="/suspend"]');
      await check(ra.page, '[name=reason]');
      await ra.go('/desk/vet?registration=none&q=zoe');
      await check(ra.page, 'a.choice');
      await ra.go('/desk/roles');
      await ra.page.locator('[name=subject]').fill(visitor.user.subject);
      await ra.page.keyboard.press('Enter');
      await check(ra.page, '[action$="/withdraw"]');
      await click(ra.page, '.bar button');
      await check(ra.page, '.icon-check:not(.notice *)');
      // A page that is sent with status 4xx counts as an error in the console.
      expect(complaints.flat().filter((complaint) => !/status of 4\d\d/.test(complaint))).toEqual([]);
    },
  );
});
