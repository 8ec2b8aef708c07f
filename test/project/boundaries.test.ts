import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const IMPORT = /(?:\bfrom |\bimport[ (])'([^']+)'/g;

const workspaces = ['packages', 'services'].flatMap((kind) =>
  readdirSync(join(ROOT, kind)).map((name) => {
    const folder = join(ROOT, kind, name);
    const imports = readdirSync(join(folder, 'src'), { recursive: true, encoding: 'utf8' })
      .filter((file) => file.endsWith('.ts'))
      .map((file) => join(folder, 'src', file))
      .flatMap((path) => [...readFileSync(path, 'utf8').matchAll(IMPORT)].map(([, target]) => ({ path, target })));
    return {
      name,
      kind,
      folder,
      imports: imports.filter(({ path }) => !/\.(test|contract)\.ts$|[\\/]testing[\\/.]/.test(path)),
    };
  }),
);
const named = (name) => workspaces.find((workspace) => workspace.name === name);
const usedBy = ({ imports }) => [
  ...new Set(imports.flatMap(({ target }) => /^@stile\/([^/]+)/.exec(target)?.[1] ?? [])),
];

test('only the command imports services, and it imports each', () => {
  const services = workspaces.filter(({ kind }) => kind === 'services').map(({ name }) => name);
  const importers = workspaces.filter((workspace) => usedBy(workspace).some((name) => services.includes(name)));
  expect(importers.map(({ name }) => name)).toEqual(['cli']);
  expect(usedBy(named('cli'))).toEqual(expect.arrayContaining(services));
});

test('a workspace reaches another only through its entry point', () => {
  const strays = workspaces.flatMap(({ folder, imports }) =>
    imports
      .filter(({ path, target }) => {
        if (!target.startsWith('.')) return /^@stile\/.+\//.test(target);
        const reached = resolve(dirname(path), target);
        return !reached.startsWith(folder + sep) && reached !== join(ROOT, 'package.json');
      })
      .map(({ path, target }) => `${relative(ROOT, path)}: ${target}`),
  );
  expect(strays).toEqual([]);
});

test('there are no cycles', () => {
  const cyclesFrom = (trail) =>
    usedBy(named(trail.at(-1))).flatMap((next) =>
      trail.includes(next) ? [[...trail, next].join(' > ')] : cyclesFrom([...trail, next]),
    );
  expect(workspaces.flatMap(({ name }) => cyclesFrom([name]))).toEqual([]);
});

test('the domain imports nothing, and reads no clock', () => {
  const { imports } = named('assurance');
  expect(imports.filter(({ target }) => !target.startsWith('./'))).toEqual([]);
  expect(imports.filter(({ path }) => /Date\.now|new Date\(\)|Math\.random/.test(readFileSync(path, 'utf8')))).toEqual(
    [],
  );
});
