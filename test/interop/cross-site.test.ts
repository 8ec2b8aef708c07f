import type { Page } from 'playwright-core';
import { beforeAll, expect, test } from 'vitest';
import { LOA2 } from '../support/index.ts';
import { enterCode, PORTAL_ORIGIN, signIn, useHttps } from './https.ts';
import { shibboleth } from './peers/shibboleth.ts';
import { IDP_ORIGIN } from './peers/upstream.ts';
import { GATEWAY_ORIGIN, guideOf, originOf, useStage } from './stage.ts';

const stage = useStage({ users: 3 });
const https = useHttps(stage);

const SP_ORIGIN = originOf(shibboleth);
const GRADES = `${SP_ORIGIN}/grades/`;
const LOGIN_FOR_PORTAL = `${SP_ORIGIN}/Shibboleth.sso/Login?authnContextClassRef=${LOA2}&target=${PORTAL_ORIGIN}/`;

beforeAll(async () => {
  const guide = guideOf(shibboleth);
  // With a relative handlerURL, Shibboleth would name an ACS on the target's host.
  const toPortal = `handlerURL="${SP_ORIGIN}/Shibboleth.sso" redirectAllow="${PORTAL_ORIGIN}/"`;
  guide.edit('shibboleth2.xml', 'redirectLimit="exact"', `redirectLimit="exact+allow" ${toPortal}`);
  await stage.connect(shibboleth, guide);
});

async function pressContinue(page: Page, origin: string) {
  const form = page.locator('form:has([name=SAMLResponse])');
  await page.waitForURL((url) => url.origin === origin);
  await form.getByRole('button').click();
}

test('a login crosses three sites, and its ACS redirects to a fourth', async () => {
  const user = stage.user();
  const { page } = await https.newTab();
  await page.context().addCookies([{ url: GATEWAY_ORIGIN, name: 'control', value: '1', secure: true }]);
  await page.goto(LOGIN_FOR_PORTAL);
  await signIn(page, user);
  await page.waitForSelector('[name=code]');

  const cookies = (await page.context().cookies()).filter(
    ({ domain, name }) => domain === new URL(GATEWAY_ORIGIN).hostname && name !== 'control',
  );
  expect(cookies).not.toEqual([]);
  for (const cookie of cookies) expect(cookie).toMatchObject({ secure: true, httpOnly: true });
  // The control, which has no SameSite, shows that Chromium did hold cookies back from the IdP's POST.
  expect(https.lastRequestTo(`${GATEWAY_ORIGIN}/authentication/single-sign-on`)?.headers.cookie).toContain('control=');
  const post = https.lastRequestTo(`${GATEWAY_ORIGIN}/authentication/consume-assertion`);
  expect(post?.headers['sec-fetch-site']).toBe('cross-site');
  expect(post?.headers.cookie).not.toContain('control=');

  await enterCode(page, user);
  await page.waitForURL(`${PORTAL_ORIGIN}/`);
  expect(await page.innerText('body')).toBe('The portal');
  await page.goto(GRADES);
  expect(await page.innerText('body')).toBe(`Welcome ${user.mail} at ${LOA2}`);
});

test('the same login works without scripts', async () => {
  const user = stage.user();
  const { page } = await https.newTab({ javaScriptEnabled: false });
  await page.goto(LOGIN_FOR_PORTAL);
  await signIn(page, user);
  await pressContinue(page, IDP_ORIGIN);
  await enterCode(page, user);
  await pressContinue(page, GATEWAY_ORIGIN);
  await page.waitForURL(`${PORTAL_ORIGIN}/`);
  await page.goto(GRADES);
  expect(await page.innerText('body')).toBe(`Welcome ${user.mail} at ${LOA2}`);
});

test('a user who mistypes the code and then cancels is taken back to the SP', async () => {
  const user = stage.user();
  const { page } = await https.newTab();
  await page.goto(GRADES);
  await signIn(page, user);
  await page.fill('[name=code]', user.token.wrongCode());
  await page.press('[name=code]', 'Enter');
  await page.waitForSelector('[name=code][aria-invalid=true]');
  await page.click('[name=cancel]');
  await page.waitForURL(`${SP_ORIGIN}/Shibboleth.sso/SAML2/POST`);
  expect(await page.innerText('body')).toContain('status:AuthnFailed');
});

test.each([true, false])('the CSP is in force, and a violation is noticed (scripts: %s)', async (javaScriptEnabled) => {
  const { page, violations, forgetViolations } = await https.newTab({ javaScriptEnabled });
  await page.goto(`${GATEWAY_ORIGIN}/authentication/single-sign-on`);
  expect(violations()).toEqual([]);

  await page.evaluate(`document.body.insertAdjacentHTML('beforeend', '<img src="${PORTAL_ORIGIN}/image">')`);
  await expect.poll(violations, { timeout: 20_000 }).toEqual([expect.stringContaining('img-src')]);
  expect(https.lastRequestTo(`${PORTAL_ORIGIN}/image`)).toBeUndefined();
  forgetViolations();
});
