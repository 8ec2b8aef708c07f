import { creationOptions, newChallenge, verifyRegistration } from '@stile/factors';
import { form, layout, PASSKEY_SCRIPT, passkeyButton } from '@stile/pages';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Authenticator } from '../support/authenticator.ts';
import { accessibilityFaults, launchChromium, overflow, watchConsole } from '../support/chromium.ts';
import { LOA3, reservePort, ServiceProvider } from '../support/index.ts';
import { Maker } from '../support/maker.ts';
import { givePasskeys } from '../support/passkeys.ts';
import { useFederation } from '../support/suite.ts';
import { plugInAuthenticator } from '../support/virtual-authenticator.ts';

const maker = await Maker.create();
const host = `localhost:${await reservePort()}`;
const grades = new ServiceProvider('grades', { policy: { explainRefusals: true } });
const federation = useFederation({
  baseUrl: `http://${host}`,
  storage: 'embedded',
  settings: { registry: { baseUrl: `http://localhost:${await reservePort()}`, listen: { port: 0 } } },
  serviceProviders: [grades],
  policy: { attestation: { roots: [maker.root.certificate] } },
});
const holder = { user: federation.user('no token'), key: new Authenticator({ batch: await maker.batch() }) };

let chromium: Browser;
beforeAll(async () => {
  await givePasskeys(federation, [holder]);
  const front = `127.0.0.1:${federation.servers[0].plan.port}`;
  chromium = await launchChromium(`--host-resolver-rules=MAP ${host} ${front}, MAP * ~NOTFOUND`);
});
afterAll(() => chromium?.close());

/** Takes a login over from the scriptless browser, once it is back from the IdP. */
async function tabOf(user, options = {}) {
  const login = await federation.login(grades, user, { classes: [LOA3] });
  const context = await chromium.newContext({ viewport: { width: 360, height: 740 }, ...options });
  onTestFinished(() => context.close());
  const cookies = await login.browser.cookies.getCookies(login.page.url);
  await context.addCookies(cookies.map(({ key: name, value }) => ({ name, value, url: federation.baseUrl })));
  await context.route(`${grades.origin}/**`, (route) => route.fulfill({ body: 'The service' }));
  const page = await context.newPage();
  const answerAfter = async (name) => {
    const [posted] = await Promise.all([
      page.waitForRequest(grades.acsUrl),
      page.getByRole('button', { name }).click(),
    ]);
    return grades.consume(federation.gateway, login.request.id, {
      action: posted.url(),
      fields: posted.postDataJSON(),
    });
  };
  return { page, url: login.page.url, complaints: watchConsole(page), answerAfter };
}

async function expectSound(page) {
  expect(await accessibilityFaults(page)).toEqual([]);
  expect(await overflow(page)).toBe(0);
}

test('a user who first offers the wrong key is told so, and then logs in at level 3', async () => {
  const { page, url, complaints, answerAfter } = await tabOf(holder.user);
  const usb = await plugInAuthenticator(page);
  await page.goto(url);
  await expectSound(page);
  expect(await page.getByRole('alert').count()).toBe(0);

  await page.keyboard.press('Enter');
  expect(await page.getByRole('alert').textContent()).toMatch(/No passkey was used/);
  await expectSound(page);

  await usb.adopt(holder.key, 'localhost');
  expect((await answerAfter('Use passkey')).classRef).toBe(LOA3);
  expect(complaints).toEqual([]);
});

test('the passkey button registers a key, and says so if that key is registered already', async () => {
  const { page } = await tabOf(holder.user);
  await plugInAuthenticator(page);
  const origin = federation.baseUrl;
  const enrolling = {
    rpId: 'localhost',
    origin,
    challenge: newChallenge(),
    held: [],
    attestation: { roots: [maker.root] },
  };
  await page.route(`${origin}/enrol`, (route) => {
    const options = creationOptions(enrolling, { subject: 'ab12', name: 'Zoë "<b>' });
    const content = form(
      { action: '/enrol', csrf: '' },
      passkeyButton({ ceremony: 'create', options, label: 'Add' }, 'en'),
    );
    return route.fulfill(layout({ language: 'en', basePath: '' }, { title: 'Add', content, script: PASSKEY_SCRIPT }));
  });
  await page.goto(`${origin}/enrol`);
  const [posted] = await Promise.all([
    page.waitForRequest(`${origin}/enrol`),
    page.waitForEvent('load'),
    page.click('#passkey'),
  ]);
  const registered = await verifyRegistration(posted.postDataJSON().credential, enrolling, Date.now());
  expect(registered).toMatchObject({ enrolment: { credential: { transports: 'usb' } }, attestation: null });

  enrolling.held.push(registered.enrolment.credential);
  await page.goto(`${origin}/enrol`);
  await page.click('#passkey');
  expect(await page.getByRole('alert').textContent()).toMatch(/already holds/);
});

test('a browser without WebAuthn says so in Dutch, and can cancel', async () => {
  const { page, url, answerAfter } = await tabOf(holder.user, { locale: 'nl', colorScheme: 'dark' });
  await page.addInitScript('delete window.PublicKeyCredential');
  await page.goto(url);
  expect(await page.getByRole('alert').textContent()).toMatch(/kan geen passkeys gebruiken/);
  expect(await page.getByRole('button').allTextContents()).toEqual(['Annuleren']);
  await expectSound(page);
  expect((await answerAfter('Annuleren')).status).toBe('Responder/AuthnFailed');
});

test('a browser without scripts is told that passkeys need them', async () => {
  const { page, url } = await tabOf(holder.user, { javaScriptEnabled: false });
  await page.goto(url);
  expect(await page.locator('.notice').filter({ visible: true }).allTextContents()).toEqual([
    expect.stringMatching(/need JavaScript/),
  ]);
  expect(await page.getByRole('button').allTextContents()).toEqual(['Cancel']);
});

test('a user without a token is told why, and goes on to the service', async () => {
  const { page, url, complaints, answerAfter } = await tabOf(federation.user('no token'));
  await page.goto(url);
  await expectSound(page);
  expect((await answerAfter('Back to the service')).status).toBe('Requester/NoAuthnContext');
  expect(complaints).toEqual([]);
});
