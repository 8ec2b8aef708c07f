import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import axe from 'axe-core';
import { type Browser, chromium, type Locator, type Page } from 'playwright-core';
import { until } from './processes.ts';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const STYLED_MS = 30_000;
const IS_STYLED = `document.readyState !== 'loading' &&
  [...document.querySelectorAll('link[rel=stylesheet]')].every((link) => link.sheet)`;

function findChromium(): string {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const found =
    process.env.CHROMIUM ?? NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (found === undefined) {
    throw new Error(
      'Chromium is not on PATH. Install it (on Debian: apt install chromium), or set CHROMIUM to its path.',
    );
  }
  return found;
}

export function launchChromium(...args: string[]): Promise<Browser> {
  return chromium.launch({
    executablePath: findChromium(),
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      ...args,
    ],
  });
}

/** Collects console errors and warnings, among which Chromium reports CSP violations, and uncaught exceptions. */
export function watchConsole(page: Page): string[] {
  const complaints: string[] = [];
  page.on('console', (message) => {
    if (['error', 'warning'].includes(message.type())) complaints.push(`${page.url()}: ${message.text()}`);
  });
  page.on('pageerror', (error) => complaints.push(`${page.url()}: ${error.message}`));
  return complaints;
}

/** Elements can be found before the stylesheet has come. A page that moves on by itself may never fire `load`. */
export async function whenStyled(page: Page): Promise<void> {
  await until(`the stylesheets of ${page.url()}`, () => page.evaluate<boolean>(IS_STYLED), STYLED_MS);
}

/** What axe finds, its best practices and WCAG 2.2 included. It runs through DevTools, so the page's CSP stays on. */
export async function accessibilityFaults(page: Page): Promise<string[]> {
  await whenStyled(page);
  await page.evaluate(axe.source);
  // Preloading would fetch the stylesheets by script, which the CSP forbids.
  const options: axe.RunOptions = { preload: false, rules: { 'target-size': { enabled: true } } };
  const { violations } = await page.evaluate<axe.AxeResults>(`axe.run(${JSON.stringify(options)})`);
  return violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`));
}

/** By how many pixels the page is wider than its window. */
export async function overflow(page: Page): Promise<number> {
  await whenStyled(page);
  return page.evaluate<number>('document.documentElement.scrollWidth - document.documentElement.clientWidth');
}

/** The controls that are smaller than 44 by 44 pixels. A link within a sentence is exempt, as in WCAG 2.5.5. */
export async function smallTargets(page: Page): Promise<string[]> {
  await whenStyled(page);
  return page.evaluate<string[]>(`[...document.querySelectorAll('a, button, summary, select, input')]
    .filter((control) => control.checkVisibility() && !control.matches('p a'))
    .filter((control) => {
      const { width, height } = (control.closest('label') ?? control).getBoundingClientRect();
      return Math.min(width, height) < 43.99;
    })
    .map((control) => control.outerHTML)`);
}

/** Two clicks far enough apart for the first request to leave, as a person makes them. */
export async function doubleClick(control: Locator, between = () => sleep(150)): Promise<void> {
  await control.scrollIntoViewIfNeeded();
  const box = await control.boundingBox();
  if (box === null) throw new Error(`${control} is not visible.`);
  const click = () => control.page().mouse.click(box.x + box.width / 2, box.y + box.height / 2);
  await click();
  await between();
  await click();
}

/** A code as a visitor reads it off the demo's phone, at the prompt. */
export function shownCode(page: Page, which: 'current' | 'next'): Promise<string> {
  return page.locator(`.aside .digits.${which} text`).filter({ visible: true }).textContent().then(String);
}
