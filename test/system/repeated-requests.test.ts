// What impatient people do in a real browser on a slow network: they double-click, reload and go Back.
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { doubleClick, launchChromium } from '../support/chromium.ts';
import { readUpstreamRequest, respond } from '../support/identity-provider.ts';
import { IDP, IDP_METADATA, LOA1, LOA2, ServiceProvider } from '../support/index.ts';
import { delayingProxy, listenForFile } from '../support/slow-network.ts';
import { useFederation } from '../support/suite.ts';

const LATENCY_MS = 300;
const PATIENCE = { timeout: 30_000 };
const HTML = { 'content-type': 'text/html; charset=utf-8', 'cache-control': 'no-store' };

/** The servers know each browser by its user agent. */
const visitors = new Map();

const proxyPort = await listenForFile(
  delayingProxy(
    () => federation.servers[0].plan.port,
    LATENCY_MS,
    (exchange) => visitors.get(exchange.userAgent)?.onReply(exchange),
  ),
);

// The IdP's page has a button for each of the visitor's accounts.
const idpPort = await listenForFile(async ({ url, headers }, response) => {
  if (!url.startsWith('/sso?')) return response.writeHead(204).end();
  const request = readUpstreamRequest(federation.gateway, IDP.ssoUrl + url.slice('/sso'.length));
  const forms = visitors.get(headers['user-agent']).users.map(async (user) => {
    const { action, fields } = await respond(federation.gateway, request, user);
    const field = `<input type="hidden" name="SAMLResponse" value="${fields.SAMLResponse}">`;
    return `<form method="post" action="${action}">${field}<button>${user.uid}</button></form>`;
  });
  response.writeHead(200, HTML).end((await Promise.all(forms)).join(''));
});

const wikiPort = await listenForFile(async (request, response) => {
  if (request.method !== 'POST') return response.writeHead(200, HTML).end('<h1>The wiki</h1>');
  const visitor = visitors.get(request.headers['user-agent']);
  visitor.delivered.push(Object.fromEntries(new URLSearchParams(await text(request))));
  await sleep(visitor.serviceDelayMs);
  response.writeHead(303, { location: '/home' }).end();
});

const wiki = new ServiceProvider('wiki', { origin: `http://127.0.0.1:${wikiPort}`, names: { en: 'Staff wiki' } });
const federation = useFederation({
  storage: 'embedded',
  baseUrl: `http://localhost:${proxyPort}`,
  upstreamMetadata: IDP_METADATA.replace(IDP.ssoUrl, `http://127.0.0.1:${idpPort}/sso`),
  serviceProviders: [wiki],
  users: { vetted: 24, 'two vetted': 2 },
});

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

const button = (page, name) => page.getByRole('button', { name });
const heading = (page, name) => page.getByRole('heading', { name }).waitFor();
const alert = (page, hasText) => page.getByRole('alert').filter({ hasText }).waitFor();

describe.each([
  ['with scripts', true],
  ['without scripts', false],
])('%s', (_name, javaScriptEnabled) => {
  /** A new browser, at the IdP's page. */
  async function atIdp({ users = [federation.user()], level = LOA2, serviceDelayMs = 0 } = {}) {
    const [user] = users;
    const posts = [];
    let held: Promise<void> | undefined;
    const onReply = ({ method, url }) => method === 'POST' && posts.push(url) && held;
    const visitor = { users, serviceDelayMs, onReply, delivered: [] };
    visitors.set(user.uid, visitor);
    const context = await browser.newContext({ javaScriptEnabled, userAgent: user.uid });
    onTestFinished(() => context.close());
    const page = await context.newPage();
    const request = await wiki.request(federation.gateway, { classes: [level] });
    await page.goto(request.url);

    /** However busy the machine is, the second click comes after the first was handled and before its reply. */
    const clickTwice = async (name) => {
      const before = posts.length;
      const firstHandled = () => expect.poll(() => posts.length, PATIENCE).toBeGreaterThan(before);
      held = doubleClick(button(page, name), firstHandled);
      await held;
    };

    /** Presses Continue if the gateway asks for it, and gives the one Response that the wiki then has. */
    const reachService = async (tab = page) => {
      const proceed = tab.locator('button:not([aria-disabled])', { hasText: 'Continue' });
      await proceed.or(tab.getByRole('heading', { name: 'The wiki' })).waitFor();
      if (visitor.delivered.length === 0) await proceed.click();
      await heading(tab, 'The wiki');
      expect(visitor.delivered).toHaveLength(1);
      return wiki.consume(federation.gateway, request.id, { action: wiki.acsUrl, fields: visitor.delivered[0] });
    };
    return { page, user, visitor, posts, clickTwice, reachService };
  }

  async function atPrompt(options) {
    const login = await atIdp(options);
    await button(login.page, login.user.uid).click();
    await login.page.locator('[name=cancel]').waitFor();
    await login.page.waitForLoadState();
    login.posts.length = 0;
    return { ...login, type: (code) => login.page.locator('[name=code]').fill(code) };
  }

  async function expectWayToService(page) {
    expect(await page.locator('.icon-check').count()).toBe(0);
    await page.getByRole('link', { name: 'Go to Staff wiki' }).click();
    await heading(page, 'The wiki');
  }

  const postsOfDoubleClick = javaScriptEnabled ? 1 : 2;

  test.each([
    ['Verify', { status: 'Success', classRef: LOA2 }],
    ['Cancel', { status: 'Responder/AuthnFailed' }],
  ])('a double click on %s reaches the service', async (name, answer) => {
    const { user, type, posts, clickTwice, reachService } = await atPrompt();
    await type(user.token.nextCode());
    await clickTwice(name);
    expect(await reachService()).toMatchObject(answer);
    expect(posts).toHaveLength(postsOfDoubleClick);
  });

  test('a reload that drops the page with the Response still reaches the service', async () => {
    const { page, user, type, visitor, reachService } = await atPrompt();
    const devTools = await page.context().newCDPSession(page);
    const answered = new Promise((resolve) => {
      visitor.onReply = ({ method }) => method === 'GET' && resolve();
    });
    await type(user.token.nextCode());
    await button(page, 'Verify').click({ noWaitAfter: true });
    await answered;
    await devTools.send('Page.stopLoading');
    await page.reload();
    await heading(page, 'Continue to the service');
    expect(await reachService()).toMatchObject({ classRef: LOA2 });
  });

  test.each([LOA1, LOA2])("the IdP's form is posted twice, and the login to %s goes on", async (level) => {
    const { page, user, posts, clickTwice, reachService } = await atIdp({ level });
    await clickTwice(user.uid);
    if (level === LOA2) {
      await page.locator('[name=code]').fill(user.token.nextCode());
      await button(page, 'Verify').click();
    }
    expect(await reachService()).toMatchObject({ classRef: level });
    expect(posts.filter((url) => url.endsWith('/consume-assertion'))).toHaveLength(2);
  });

  test.each(['Verify', 'Cancel'])('Back after %s posts nothing by itself, and leads to the service', async (name) => {
    const { page, user, type, visitor, reachService } = await atPrompt();
    await type(user.token.nextCode());
    await button(page, name).click();
    await reachService();
    await page.goBack();
    await heading(page, 'Continue to the service');
    await expectWayToService(page);
    expect(visitor.delivered).toHaveLength(1);
  });

  test('a form that is sent after the login was finished in another tab leads to the service', async () => {
    const { page, user, type, visitor, reachService } = await atPrompt();
    const other = await page.context().newPage();
    await other.goto(page.url());
    await button(other, 'Cancel').click();
    await reachService(other);
    await page.bringToFront();
    await type(user.token.nextCode());
    await button(page, 'Verify').click();
    await heading(page, 'Continue to the service');
    expect(await page.locator('[name=SAMLResponse]').inputValue()).toBe(visitor.delivered[0].SAMLResponse);
    await expectWayToService(page);
  });

  test("someone who goes Back and logs in as another person never gets the first person's prompt", async () => {
    const users = [federation.user(), federation.user('no token')];
    const { page, reachService } = await atPrompt({ users });
    expect(await page.locator('main').textContent()).toContain(users[0].subject);
    await page.goBack();
    await button(page, users[1].uid).click();
    await heading(page, 'This login was already under way');
    expect(await page.content()).not.toContain(users[0].uid);

    // This page came from a POST, and keeps its reference and its button in the other language.
    const details = await page.locator('.facts code').allTextContents();
    await page.getByRole('link', { name: 'Nederlands' }).click();
    await heading(page, 'Deze login was al begonnen');
    expect(await page.locator('.facts code').allTextContents()).toEqual(details);
    await page.getByRole('link', { name: 'English' }).click();
    await button(page, 'Back to the service').click();
    expect(await reachService()).toMatchObject({ status: 'Responder/AuthnFailed' });
  });

  test('a double click on a wrong code is one guess, and the fifth guess starts a wait', async () => {
    const { page, user, type, posts, clickTwice } = await atPrompt();
    for (let guess = 1; guess <= 5; guess++) {
      await type(user.token.wrongCode());
      const loaded = page.waitForEvent('load');
      await clickTwice('Verify');
      await loaded;
      expect(await page.getByRole('alert').textContent()).toMatch(guess < 5 ? /not right/ : /try again in \d+ seconds/);
    }
    expect(posts).toHaveLength(5 * postsOfDoubleClick);
    if (!javaScriptEnabled) return;
    const first = await page.getByRole('alert').textContent();
    await expect.poll(() => page.getByRole('alert').textContent(), PATIENCE).not.toBe(first);
  });

  test('a token that is revoked while its prompt is open is not replaced without a word', async () => {
    const user = federation.user('two vetted');
    const { page, type } = await atPrompt({ users: [user] });
    await page.locator('button[name=token]').first().click();
    await type(user.token.nextCode());
    const tokenId = await page.locator('[name=token]').inputValue();
    await federation.run('tokens', 'revoke', '--subject', user.subject, '--token', tokenId);
    await button(page, 'Verify').click();
    await alert(page, 'can no longer be used');
    expect(await page.locator('[name=code]').count()).toBe(1);
  });

  // Without scripts the page does not submit itself, so its Continue is the first POST.
  if (javaScriptEnabled) {
    test('a slow service gets one POST, though the user presses Continue while it answers', async () => {
      const { page, user, visitor, reachService } = await atIdp({ level: LOA1, serviceDelayMs: 2000 });
      await button(page, user.uid).click({ noWaitAfter: true });
      await expect.poll(() => visitor.delivered.length, PATIENCE).toBe(1);
      await page.keyboard.press('Tab');
      await page.keyboard.press('Enter');
      await heading(page, 'The wiki');
      expect(await reachService()).toMatchObject({ classRef: LOA1 });
    });
  }
});
