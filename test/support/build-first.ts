import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/**
 * Builds the command for this run alone, so that a build elsewhere cannot change it halfway, and names it in
 * TEST_STILE. Set that variable yourself to test a build that exists already.
 */
export default function buildFirst(): (() => void) | undefined {
  if (process.env.TEST_STILE) return undefined;
  const root = fileURLToPath(new URL('../..', import.meta.url));
  // Inside the checkout, where the bundle finds its dependencies.
  const folder = join(root, '.cache', `build-${process.pid}`);
  execFileSync(process.execPath, ['--import', 'tsx', 'scripts/build.ts', folder], { cwd: root, stdio: 'inherit' });
  process.env.TEST_STILE = join(folder, 'stile.js');
  return () => rmSync(folder, { recursive: true, force: true });
}
