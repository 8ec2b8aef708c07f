import { once } from 'node:events';
import { type IncomingHttpHeaders, request } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import type { Browser as Chromium, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium, watchConsole } from '../support/chromium.ts';
import { KEYS, type User } from '../support/index.ts';
import { IDP_PASSWORD } from './peers/upstream.ts';
import { GATEWAY_ORIGIN, type Stage } from './stage.ts';

/** A fourth site, which the proxy serves itself. */
export const PORTAL_ORIGIN = 'https://portal.example';

export interface Tab {
  readonly page: Page;
  /** What the Content Security Policy has blocked. Unless it is empty when the test ends, the test fails. */
  violations(): string[];
  forgetViolations(): void;
}

interface Passage {
  /** Without the query. */
  readonly url: string;
  readonly headers: IncomingHttpHeaders;
}

/** Chromium, to which every name leads to a loopback proxy that ends TLS in front of the stage's sites. */
export function useHttps(stage: Stage) {
  const passages: Passage[] = [];
  let areFormsLimited = false;
  const { privatePem: key, certificate } = KEYS.stranger;
  const proxy = createServer({ key, cert: certificate.toString() }, (incoming, reply) => {
    const { method, url: path, headers } = incoming;
    const origin = `https://${headers.host}`;
    passages.push({ url: origin + path?.split('?')[0], headers });
    if (origin === PORTAL_ORIGIN) return reply.writeHead(200, { 'content-type': 'text/html' }).end('The portal');
    const port = stage.portOf(origin);
    if (port === undefined) return reply.writeHead(502).end();
    const onward = request({ host: '127.0.0.1', port, method, path, headers, agent: false }, (answer) => {
      const policy = ['content-security-policy', `form-action 'self' ${GATEWAY_ORIGIN}`];
      const added = areFormsLimited && origin !== GATEWAY_ORIGIN ? policy : [];
      answer.pipe(reply.writeHead(answer.statusCode ?? 502, [...answer.rawHeaders, ...added]));
    });
    return incoming.pipe(onward.on('error', (error) => reply.destroy(error)));
  });

  let chromium: Chromium;
  beforeAll(async () => {
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    chromium = await launchChromium(
      `--host-resolver-rules=MAP * 127.0.0.1:${(proxy.address() as AddressInfo).port}`,
      '--no-proxy-server',
      // Otherwise a cookie without SameSite goes along with a cross-site POST for its first two minutes.
      '--enable-features=SameSiteDefaultChecksMethodRigorously',
    );
  });
  afterAll(async () => {
    await chromium?.close();
    proxy.close().closeAllConnections();
  });

  async function newTab({ javaScriptEnabled = true } = {}): Promise<Tab> {
    const context = await chromium.newContext({ javaScriptEnabled, ignoreHTTPSErrors: true, locale: 'en' });
    context.setDefaultTimeout(60_000);
    const page = await context.newPage();
    const complaints = watchConsole(page);
    const violations = () => complaints.filter((complaint) => /Content.Security.Policy/i.test(complaint));
    onTestFinished(async () => {
      await context.close();
      expect(violations()).toEqual([]);
    });
    return { page, violations, forgetViolations: () => complaints.splice(0) };
  }

  /** For this test, every other site lets its forms go only to itself and the gateway, redirects included. */
  function limitForms(): void {
    areFormsLimited = true;
    onTestFinished(() => {
      areFormsLimited = false;
    });
  }

  return { newTab, limitForms, lastRequestTo: (url: string) => passages.findLast((passage) => passage.url === url) };
}

export async function signIn(page: Page, { uid }: User): Promise<void> {
  await page.fill('[name=username]', uid);
  await page.fill('[name=password]', IDP_PASSWORD);
  await page.press('[name=password]', 'Enter');
}

export async function enterCode(page: Page, { token }: User): Promise<void> {
  await page.waitForSelector('[name=code]');
  await page.fill('[name=code]', token.nextCode());
  await page.press('[name=code]', 'Enter');
}
