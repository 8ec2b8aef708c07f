import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import {
  accessibilityFaults,
  launchChromium,
  overflow,
  shownCode,
  smallTargets,
  watchConsole,
} from '../support/chromium.ts';
import { reservePort } from '../support/ports.ts';
import { Program, STILE } from '../support/processes.ts';

const LOA = 'http://surfconext.nl/assurance/loa';
const BEGUN = ['AuthnRequestAccepted', 'AuthenticationRequested'];
const GRANTED = ['AuthenticationGranted', 'ResponseIssued'];
const REFUSED = ['AuthenticationRefused', 'ResponseIssued'];
const PROMPTED = ['StepUpRequired', 'SecondFactorSubmitted'];

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

const spawnDemo = (args, env = {}) => new Program(process.execPath, [STILE, 'demo', ...args], { env });
const urlOf = (demo) => demo.until('its URL', () => /^(\S+)\n/.exec(demo.stdout)?.[1]);

function start(args = ['--port', '0'], env = {}) {
  const demo = spawnDemo(args, env);
  onTestFinished(() => demo.stop().then(() => {}));
  return demo;
}

function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'stile-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A new browser at the demo's first page. The test fails if its console complains. */
async function visit(demo, options = {}) {
  const page = await browser.newPage(options);
  const complaints = watchConsole(page);
  onTestFinished(async () => {
    await page.close();
    expect(complaints).toEqual([]);
  });
  await page.goto(await urlOf(demo));
  return page;
}

async function logIn(page, level, name) {
  await page.getByRole('link', { name: new RegExp(`^(Level|Niveau) ${level} `) }).click();
  await page.getByRole('button', { name }).click();
}

async function enter(page, code) {
  await page.locator('[name=code]').fill(code);
  await page.locator('.primary').click();
}

async function result(page) {
  await page.waitForURL('**/result/*');
  const names = await page.locator('.facts dt').allTextContents();
  const values = await page.locator('.facts dd').allTextContents();
  return {
    title: await page.locator('h1').textContent(),
    events: await page.locator('.timeline strong').allTextContents(),
    ...Object.fromEntries(names.map((name, i) => [name, values[i]])),
  };
}

describe('without a code', () => {
  let demo: Program;
  beforeAll(async () => {
    demo = spawnDemo(['--port', '0']);
    await urlOf(demo);
  });
  afterAll(() => demo.stop());

  test.each(['Vera Visser', 'Sam Smit', 'Noor Nouri'])('%s reaches level 1', async (name) => {
    const page = await visit(demo);
    await logIn(page, '1', name);
    expect(await result(page)).toMatchObject({
      Status: 'Success',
      Reached: `${LOA}1`,
      NameID: `${name.split(' ')[0].toLowerCase()}@university.example`,
      displayName: name,
      events: [...BEGUN, ...GRANTED],
    });
    expect(await page.locator('.timeline').textContent()).not.toContain('@university.example');
  });

  test.each([
    ['Noor', '1.5'],
    ['Noor', '2'],
    ['Noor', '3'],
    ['Sam', '2'],
    ['Sam', '3'],
    ['Vera', '3'],
  ])('%s is refused level %s', async (name, level) => {
    const page = await visit(demo);
    await logIn(page, level, name);
    expect(await result(page)).toMatchObject({
      title: `Level ${level} cannot be given`,
      Status: 'Requester / NoAuthnContext',
      events: [...BEGUN, ...REFUSED],
    });
  });

  test('a visitor cancels, and starts over as someone else', async () => {
    const page = await visit(demo);
    await logIn(page, '2', 'Vera');
    await page.getByRole('button', { name: 'Cancel' }).click();
    expect(await result(page)).toMatchObject({
      Status: 'Responder / AuthnFailed',
      Message: 'Authentication cancelled by user',
      events: [...BEGUN, 'StepUpRequired', 'AuthenticationCancelled', ...REFUSED],
    });
    await page.getByRole('link', { name: 'Start over' }).click();
    await logIn(page, '1', 'Noor');
    expect(await result(page)).toMatchObject({ displayName: 'Noor Nouri' });
  });

  test('the code on the page moves on by itself', async () => {
    const page = await visit(demo);
    await logIn(page, '2', 'Vera');
    await page.locator('[name=code]').waitFor();
    const moveTo = (seconds) =>
      page.locator('.digits').evaluateAll((all, to) => {
        for (const svg of all) {
          svg.pauseAnimations();
          svg.setCurrentTime(to);
        }
      }, seconds);
    await moveTo(600);
    const next = await shownCode(page, 'next');
    await moveTo(630);
    await expect.poll(() => shownCode(page, 'current')).toBe(next);
  });

  test.each([
    ['en', 'light', 1200],
    ['nl', 'dark', 320],
  ])('every page passes axe in %s, %s, %d pixels wide', { timeout: 120_000 }, async (locale, colorScheme, width) => {
    const page = await visit(demo, { locale, colorScheme, viewport: { width, height: 800 } });
    const check = async (landmark) => {
      await page.locator(landmark).first().waitFor();
      await page.waitForLoadState();
      expect(await page.locator('html').getAttribute('lang')).toBe(locale);
      expect(await accessibilityFaults(page)).toEqual([]);
      expect(await overflow(page)).toBe(0);
      expect(await smallTargets(page)).toEqual([]);
    };
    await check('.accounts');
    await page.locator('a.choice').nth(2).click();
    await check('[name=user]');
    await page.getByRole('button', { name: 'Vera' }).click();
    await check('.aside');
    await page.locator('[name=cancel]').click();
    await check('.timeline');
    await page.locator('.levels a').first().click();
    await page.locator('.icon-check').waitFor();
    await page.locator('.timeline summary').first().click();
    await check('.timeline');
  });

  test('the first page reloads before its codes run out, and after the computer has slept', async () => {
    const page = await visit(demo);
    await page.clock.install();
    await page.reload();
    const code = page.locator('.digits.current').first();
    await code.evaluate((svg) => svg.setCurrentTime(600));
    await expect.poll(() => code.locator('text').filter({ visible: true }).textContent()).toMatch(/^\d{6}$/);
    await Promise.all([page.waitForEvent('load'), page.clock.fastForward(600_000)]);
    await Promise.all([page.waitForEvent('load'), page.clock.setSystemTime(Date.now() + 3_600_000)]);
  });

  test('an error page that a POST caused can be read in the other language', async () => {
    const url = await urlOf(demo);
    const english = await (await fetch(`${url}/saml/acs`, { method: 'POST', body: new URLSearchParams() })).text();
    const dutch = await fetch(url + /href="([^"]+)" lang="nl"/.exec(english)[1]);
    expect([dutch.status, await dutch.text()]).toEqual([400, expect.stringContaining('je login niet bevestigen')]);
  });

  test.each(['localhost', '127.0.0.1'])('a language chosen at %s holds at the IdP and the gateway', async (host) => {
    const page = await visit(demo);
    await page.goto(page.url().replace('localhost', host));
    await page.getByRole('link', { name: 'Nederlands' }).click();
    await page.getByRole('link', { name: /^Niveau 2 / }).click();
    await page.getByRole('button', { name: /Vera.*aan de balie/ }).click();
    await page.locator('[name=code]').waitFor();
    expect(await page.locator('main').textContent()).toMatch(/Campusportaal.*Vul je code in.*Huidige code/s);
  });

  test.each([
    ['Success', 'Vera', '1'],
    ['failure', 'Noor', '2'],
  ])('the demo service refuses a %s that is altered or sent twice', async (_kind, name, level) => {
    const page = await visit(demo, { javaScriptEnabled: false });
    await logIn(page, level, name);
    await page.getByRole('button', { name: 'Continue' }).click();
    const genuine = await page.locator('form[action$="/saml/acs"] [name=SAMLResponse]').inputValue();
    const altered = btoa(atob(genuine).replace('IssueInstant="2', 'IssueInstant="3'));
    const statuses = [];
    for (const SAMLResponse of [altered, 'not XML', genuine, genuine]) {
      const body = new URLSearchParams({ SAMLResponse });
      statuses.push(
        (await fetch(`${await urlOf(demo)}/saml/acs`, { method: 'POST', body, redirect: 'manual' })).status,
      );
    }
    expect(statuses).toEqual([400, 400, 303, 400]);
  });

  test.each([
    ['/idp/sso', 400],
    ['/login?level=4', 404],
    ['/result/none', 404],
    ['/nothing', 404],
  ])('%s gives a page with status %d', async (path, status) => {
    const response = await fetch((await urlOf(demo)) + path);
    expect(response.status).toBe(status);
    expect(await response.text()).toContain('Details for the helpdesk');
  });
});

// A code works once, so each of these has a demo of its own.
describe('with a code', () => {
  test('Vera logs in at level 1, steps up to 2, and steps up again with the next code', async () => {
    const page = await visit(start());
    await logIn(page, '1', 'Vera');
    await result(page);

    await page.getByRole('link', { name: 'Level 2' }).click();
    const code = await shownCode(page, 'current');
    await enter(page, code);
    expect(await result(page)).toMatchObject({ Reached: `${LOA}2`, events: [...BEGUN, ...PROMPTED, ...GRANTED] });
    expect(await page.locator('.message[open] pre').textContent()).toContain(
      `\n        <saml:AuthnContextClassRef>${LOA}2<`,
    );

    await page.getByRole('link', { name: 'Level 1.5' }).click();
    await enter(page, code);
    await page.getByRole('alert').waitFor();
    await enter(page, await shownCode(page, 'next'));
    expect(await result(page)).toMatchObject({
      'Asked for': `${LOA}1.5`,
      Reached: `${LOA}2`,
      events: [...BEGUN, ...PROMPTED, 'SecondFactorRejected', 'SecondFactorSubmitted', ...GRANTED],
    });
  });

  test('Sam reaches level 1.5 by keyboard alone', async () => {
    const page = await visit(start());
    const choose = async (text) => {
      await page.locator('.choice', { hasText: text }).waitFor();
      for (let tabs = 0; (await page.locator('.choice:focus', { hasText: text }).count()) === 0; tabs++) {
        expect(tabs).toBeLessThan(10);
        await page.keyboard.press('Tab');
      }
      await page.keyboard.press('Enter');
    };
    await choose('Level 1.5');
    await choose('Sam');
    await page.locator('[name=code]:focus').waitFor();
    await page.keyboard.type(`${await shownCode(page, 'current')}\n`);
    expect(await result(page)).toMatchObject({ title: 'Logged in at level 1.5', displayName: 'Sam Smit' });
  });

  test('Vera reaches level 2 without scripts', async () => {
    const page = await visit(start(), { javaScriptEnabled: false });
    await logIn(page, '2', 'Vera');
    await page.getByRole('button', { name: 'Continue' }).click();
    await enter(page, await shownCode(page, 'current'));
    await page.getByRole('button', { name: 'Continue' }).click();
    expect(await result(page)).toMatchObject({ Reached: `${LOA}2` });
  });
});

describe('the command', () => {
  async function occupy(port) {
    const server = createServer().listen(port, '127.0.0.1');
    onTestFinished(() => void server.close());
    // A port that something else holds is just as taken.
    await once(server, 'listening').catch((error) => expect(error.code).toBe('EADDRINUSE'));
    return server.address()?.port ?? port;
  }

  test.each(['SIGINT', 'SIGTERM'])('prints one URL though 8080 is taken, and %s leaves nothing', async (signal) => {
    await occupy(8080);
    const temporary = newFolder();
    const demo = start([], { TMPDIR: temporary, STILE_BASE_URL: 'https://elsewhere.example' });
    const url = await urlOf(demo);
    expect(url).toMatch(/^http:\/\/localhost:(?!8080$)\d+$/);
    expect(readdirSync(temporary)).toHaveLength(1);
    expect(await demo.stop(signal)).toMatchObject({ code: 0, stdout: `${url}\n` });
    expect(readdirSync(temporary)).toEqual([]);
  });

  test('says so when the port that was asked for is taken', async () => {
    const port = await occupy(0);
    const ending = await start(['--port', String(port)]).ended;
    expect(ending).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining(`Port ${port} is in use`) });
  });

  test('keeps its tokens and an edited policy in --data, for one demo at a time', async () => {
    const data = join(newFolder(), 'my demo');
    const args = ['--port', '0', '--data', data];
    const first = start(args);
    await urlOf(first);
    expect((await start(args).ended).stderr).toContain('Another demo');
    const tokens = readFileSync(join(data, 'tokens.csv'), 'utf8');
    await first.stop();

    const policy = join(data, 'policy.yaml');
    writeFileSync(policy, readFileSync(policy, 'utf8').replace('minimumLevel: 1', 'minimumLevel: 2'));
    const page = await visit(start(args));
    expect(readFileSync(join(data, 'tokens.csv'), 'utf8')).toBe(tokens);
    await logIn(page, '1', 'Vera');
    await enter(page, await shownCode(page, 'current'));
    expect(await result(page)).toMatchObject({ 'Asked for': `${LOA}1`, Reached: `${LOA}2` });

    await page.getByRole('link', { name: 'Start over' }).click();
    await logIn(page, '1', 'Noor');
    expect(await result(page)).toMatchObject({ title: 'Level 2 cannot be given' });
    expect(await page.locator('.outcome').textContent()).toContain('sets a minimum of level 2');
  });

  test('gives the gateway and the portal the same ports after a restart with the same --port', async () => {
    const port = String(await reservePort());
    const addresses = async () => {
      const demo = start(['--port', port]);
      const url = await urlOf(demo);
      const redirects = ['/login?level=1', '/portal?user=noor'].map((path) =>
        fetch(url + path, { redirect: 'manual' }),
      );
      const hosts = (await Promise.all(redirects)).map(({ headers }) => new URL(headers.get('location')).host);
      await demo.stop();
      return hosts;
    };
    expect(await addresses()).toEqual(await addresses());
  });

  test('leaves a folder that is not its own alone', async () => {
    const data = newFolder();
    writeFileSync(join(data, 'stile.yaml'), 'real');
    expect(await start(['--port', '0', '--data', data]).ended).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('not empty'),
    });
    expect(readFileSync(join(data, 'stile.yaml'), 'utf8')).toBe('real');
    expect(existsSync(join(data, 'keys'))).toBe(false);
  });
});
