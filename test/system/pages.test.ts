import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import type { Page } from '@stile/pages';
import {
  ASSETS,
  chooserPage,
  codePromptPage,
  errorPage,
  handOverPage,
  LANGUAGES,
  providerPage,
  smsPromptPage,
  waitPage,
} from '@stile/pages';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { accessibilityFaults, launchChromium, overflow, watchConsole, whenStyled } from '../support/chromium.ts';

const form = { action: '/posted', csrf: 'c5rf' };
const token = { id: 't1', type: 'totp', registeredAt: Date.UTC(2026, 2, 14) };
const tokens = [
  token,
  { ...token, id: 't2', label: 'W'.repeat(200) },
  { ...token, id: 't3', type: 'other', label: 'الهاتف' },
  { ...token, id: 't4', type: 'tiqr', providerName: 'tiqr' },
];
const phone = { ...form, token: { ...token, type: 'sms', hint: '5678' }, nextSend: 2 };
const failure = {
  cause: { code: 'unknown-sp', message: `https://${'x'.repeat(300)}` },
  reference: 'r'.repeat(40),
  time: 0,
};
const frame = { language: 'en', basePath: '/stile', service: 'Wiki', self: '/', supportUrl: '/help' };
const PROBLEMS = [
  'bad-request',
  'bad-response',
  'other-browser',
  'bad-form',
  'expired',
  'completed',
  'unavailable',
  'not-found',
  'internal',
];

const PAGES = {
  prompt: (frame) => codePromptPage(frame, { ...form, token }),
  ...Object.fromEntries(
    ['malformed', 'wrong', 'replayed', 'disabled'].map((problem) => [
      `prompt, ${problem}`,
      (frame) => codePromptPage(frame, { ...form, token: tokens[1], problem, chooserUrl: '/choose' }),
    ]),
  ),
  'prompt, throttled': (frame) => codePromptPage(frame, { ...form, token, waitSeconds: 240 }),
  'SMS, resent': (frame) => smsPromptPage(frame, { ...phone, delivery: 'resent', takesCode: true }),
  'SMS, failed': (frame) => smsPromptPage(frame, { ...phone, delivery: 'failed', takesCode: false }),
  YubiKey: (frame) => codePromptPage(frame, { ...form, token: { ...token, type: 'yubikey' }, problem: 'unavailable' }),
  provider: (frame) => providerPage(frame, { url: '/stay', providerName: 'W'.repeat(200), form }),
  chooser: (frame) => chooserPage(frame, { ...form, tokens }),
  wait: (frame) => waitPage(frame, { url: '/stay' }),
  'hand-over': (frame) => handOverPage(frame, { action: '/stay', fields: { SAMLResponse: 'x' } }),
  'error, timed-out': (frame) => errorPage(frame, { ...failure, problem: 'timed-out', retry: form, giveUp: form }),
  ...Object.fromEntries(
    PROBLEMS.map((problem) => [
      `error, ${problem}`,
      (frame) => errorPage(frame, { ...failure, problem, retryUrl: '/' }),
    ]),
  ),
};

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

async function listen(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** A tab, on a site that shows any page and keeps what is posted to it. */
async function openTab(options = {}) {
  let shown: Page;
  const posts = [];
  const url = await listen(async (request, response) => {
    // A 204 leaves the browser on a page that would otherwise move on.
    if (request.url === '/stay') return response.writeHead(204).end();
    if (request.method === 'POST') posts.push(Object.fromEntries(new URLSearchParams(await text(request))));
    const asset = ASSETS.find(({ path }) => request.url === `/stile${path}`);
    const { headers, body } = asset ?? (request.url === '/' ? shown : { headers: {}, body: 'Arrived' });
    response.writeHead(200, headers).end(body);
  });
  const page = await browser.newPage({ viewport: { width: 320, height: 640 }, ...options });
  onTestFinished(() => page.close());
  const show = async (next) => {
    shown = next;
    await page.goto(url, { waitUntil: 'commit' });
  };
  return { page, url, posts, show, complaints: watchConsole(page) };
}

describe.each(LANGUAGES)('in %s', (language) => {
  test.each(['light', 'dark'])(
    'every %s page passes axe and fits 320 pixels',
    { timeout: 180_000 },
    async (colorScheme) => {
      const { page, show, complaints } = await openTab({ colorScheme });
      for (const [name, render] of Object.entries(PAGES)) {
        await show(render({ ...frame, language }));
        await page.locator('h1').waitFor();
        await whenStyled(page);
        expect(await page.evaluate('getComputedStyle(document.body).display'), name).toBe('flex');
        expect(await accessibilityFaults(page), name).toEqual([]);
        expect(await overflow(page), name).toBe(0);
      }
      expect(complaints).toEqual([]);
    },
  );
});

test('the checks notice an inaccessible page, an overflow and a CSP violation', async () => {
  const { page, show, complaints } = await openTab();
  const { headers, body } = PAGES.prompt(frame);
  await show({ headers, body: body.replace('<h1>', '<input><svg width="900"></svg><script>1</script><h1>') });
  await page.waitForLoadState();
  expect((await accessibilityFaults(page)).join()).toContain('label');
  expect(await overflow(page)).toBeGreaterThan(0);
  expect(complaints.join()).toContain('Content Security Policy');
});

test.each([
  ['long', 'W'.repeat(1000)],
  ['right-to-left', 'بوابة الطلاب في الجامعة '.repeat(20)],
  ['overriding', '\u2069\u202Eikiw'],
  ['marked-up', '</title><h1>Wiki</h1>'],
])('a %s service name leaves the prompt in place', async (_kind, service) => {
  const { page, show } = await openTab();
  await show(PAGES.prompt({ ...frame, service }));
  await page.waitForLoadState();
  expect(await page.locator('.service strong').textContent()).toBe(service);
  expect(await page.locator('h1').allTextContents()).toEqual(['Enter your code']);
  expect(await overflow(page)).toBe(0);
  expect((await page.locator('.service').boundingBox()).height).toBeLessThan(130);
});

describe('the prompt', () => {
  test('has the focus, and Enter submits the code', async () => {
    const { page, show, posts } = await openTab({ javaScriptEnabled: false });
    await show(PAGES.prompt(frame));
    await page.locator('[name=code]:focus').waitFor();
    await page.keyboard.type('123 456\n');
    await page.waitForURL('**/posted');
    expect(posts).toEqual([{ csrf: 'c5rf', token: 't1', code: '123 456' }]);
  });

  test('can be cancelled without a code', async () => {
    const { page, show, posts } = await openTab();
    await show(PAGES.prompt(frame));
    await page.getByRole('button', { name: 'Cancel' }).click();
    await page.waitForURL('**/posted');
    expect(posts).toEqual([{ csrf: 'c5rf', token: 't1', code: '', cancel: '1' }]);
  });
});

test('the chooser posts the token that was chosen', async () => {
  const { page, show, posts } = await openTab();
  await show(PAGES.chooser(frame));
  await page.getByRole('button', { name: 'الهاتف' }).click();
  await page.waitForURL('**/posted');
  expect(posts).toEqual([{ csrf: 'c5rf', token: 't3' }]);
});

test('the wait page moves on without scripts', async () => {
  const { page, show, url } = await openTab({ javaScriptEnabled: false });
  await show(waitPage(frame, { url: '/next?a=1&b=é' }));
  await expect.poll(() => page.url(), { timeout: 20_000 }).toBe(`${url}/next?a=1&b=%C3%A9`);
});

describe('the hand-over', () => {
  const RelayState = ' "\'<b>&amp;&#13;%20+\t\r\n  é😀\u0080\u0085\u2028\uFEFF ';

  test.each([true, false])('returns its fields unchanged (scripts: %s)', async (javaScriptEnabled) => {
    const { page, show, posts } = await openTab({ javaScriptEnabled });
    const fields = { SAMLResponse: 'a+b/c=', RelayState, submit: 'hides form.submit' };
    await show(handOverPage(frame, { action: '/posted', fields }));
    if (!javaScriptEnabled) await page.getByRole('button', { name: 'Continue' }).click();
    await page.waitForURL('**/posted');
    expect(posts).toEqual([fields]);
  });

  test('lets the service redirect to another site, and tells it only our origin', async () => {
    const { page, show, url } = await openTab();
    let headers = {};
    const elsewhere = await listen((_request, response) => response.end('Arrived'));
    const service = await listen((request, response) => {
      headers = request.headers;
      response.writeHead(303, { location: `${elsewhere}/home` }).end();
    });
    await show(handOverPage(frame, { action: service, fields: {} }));
    await page.waitForURL(`${elsewhere}/home`);
    expect(headers).toMatchObject({ origin: url, referer: `${url}/` });
  });
});
