import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DEFAULT_POLICY } from '@stile/assurance';
import { FACTORS } from '@stile/factors';
import { expect, test } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Where a type's name is data. */
const EXEMPT = {
  'packages/assurance/src/defaults.ts': 'the default policy, on which stored decisions are replayed',
  'packages/config/': 'sections of stile.yaml',
  'packages/stepup-compat/': "Stepup's own names for its types",
  'packages/analysis/src/generate/': 'invented history',
  'packages/demo/': "the demo's own tokens",
};

const sources = ['packages', 'services']
  .flatMap((kind) => readdirSync(join(ROOT, kind)).map((name) => join(kind, name, 'src')))
  .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((file) => join(folder, file)))
  .map((path) => path.replaceAll(sep, '/'))
  .filter((path) => path.endsWith('.ts') && !/\.(test|contract)\.ts$|\/testing[/.]/.test(path))
  .filter((path) => !Object.keys(EXEMPT).some((start) => path.startsWith(start)));

/** The name as a whole string or as a key, which is what a comparison or a look-up table needs. */
const namePattern = (type) => new RegExp(`(['"\`])${type}\\1|(^ *|[{,] )${type}\\??:`, 'm');

test.each([...FACTORS.keys()])('only its own folder names the type %s', (type) => {
  const naming = sources.filter((path) => namePattern(type).test(readFileSync(join(ROOT, path), 'utf8')));
  expect(naming).toContain(`packages/factors/src/${type}/index.ts`);
  expect(naming.filter((path) => !path.startsWith(`packages/factors/src/${type}/`))).toEqual([]);
});

test('the factors declare the levels of the default policy', () => {
  const declared = Object.fromEntries([...FACTORS].map(([type, { defaultLevel }]) => [type, defaultLevel]));
  expect(declared).toMatchObject(DEFAULT_POLICY.tokenLevels);
});
