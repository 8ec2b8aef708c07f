// Takes the pictures in docs/images from the running demo: npm run build && npx tsx scripts/screenshots.ts
import { join } from 'node:path';
import { launchChromium, shownCode } from '../test/support/chromium.ts';
import { Program, ROOT, STILE } from '../test/support/processes.ts';

const images = join(ROOT, 'docs', 'images');
const browser = await launchChromium();
const demo = new Program(process.execPath, [STILE, 'demo', '--port', '0']);
try {
  const page = await browser.newPage({ viewport: { width: 1000, height: 660 }, deviceScaleFactor: 1.5, locale: 'en' });
  await page.goto(await demo.until('its URL', () => /^(\S+)\n/.exec(demo.stdout)?.[1]));
  await page.getByRole('link', { name: 'Level 2' }).click();
  await page.getByRole('button', { name: 'Vera' }).click();
  await page.locator('[name=code]').fill(await shownCode(page, 'current'));
  await page.screenshot({ path: join(images, 'step-up.png'), fullPage: true });

  await page.keyboard.press('Enter');
  await page.waitForURL('**/result/*');
  await page.setViewportSize({ width: 1060, height: 1000 });
  await page.screenshot({ path: join(images, 'demo-result.png') });
} finally {
  await Promise.all([browser.close(), demo.stop()]);
}
