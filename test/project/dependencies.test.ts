import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import {
  computeDeclarations,
  findImports,
  packageName,
  ROOT,
  readManifest,
  readWorkspaces,
} from '../../scripts/workspaces.ts';

const REMEDY = 'Run npm run declare-imports';
const root = readManifest(ROOT);
const workspaces = readWorkspaces();
const locked = JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8')).packages;
const declaredIn = ({ dependencies = {}, devDependencies = {} }) => ({ dependencies, devDependencies });

test('every form of import is found, and text that only looks like one is not', () => {
  const text = [
    "import a, { type B } from 'static';",
    "import type {\n  C,\n} from '@scope/types/sub';",
    "export * as d from './star.ts';",
    "import 'effect';",
    "const e = await import('dynamic');",
    "const f = require('required/path');",
    "import g from 'node:fs';",
    "export const text = `taken from 'prose'`;",
    "registry.import('method');",
  ].join('\n');
  expect(findImports(text).map(packageName)).toEqual([
    'static',
    '@scope/types',
    undefined,
    'effect',
    'dynamic',
    'required',
    undefined,
  ]);
});

test.each(workspaces)("$name declares exactly what it imports, at the root's versions", (workspace) => {
  const expected = computeDeclarations(workspace, root);
  expect(declaredIn(workspace.manifest), REMEDY).toStrictEqual(expected);
  expect(declaredIn(locked[relative(ROOT, workspace.folder).replace('\\', '/')]), REMEDY).toStrictEqual(expected);
});

test('the installed package depends on exactly the libraries that the workspaces need', () => {
  const libraries = workspaces
    .flatMap(({ manifest }) => Object.entries(manifest.dependencies ?? {}))
    .filter(([name]) => !name.startsWith('@stile/'));
  expect(root.dependencies).toEqual(Object.fromEntries(libraries));
});

test('the lock file records no download addresses', () => {
  const addresses = Object.values(locked).filter(({ resolved, link }) => resolved !== undefined && !link);
  expect(addresses).toEqual([]);
});
