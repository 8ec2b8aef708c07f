// Reads the workspaces and what their files import, for `declare-imports` and the boundary test.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

type Versions = Record<string, string>;

export interface Manifest {
  readonly name: string;
  readonly exports?: string | Record<string, string>;
  readonly dependencies?: Versions;
  readonly devDependencies?: Versions;
}

interface SourceFile {
  readonly path: string;
  readonly text: string;
  /** A test, a contract suite or a helper of tests. The bundle holds none of these. */
  readonly isTest: boolean;
  /** Every module specifier: static, type-only, dynamic or required. */
  readonly imports: readonly string[];
}

export interface Workspace {
  readonly name: string;
  readonly kind: string;
  readonly folder: string;
  readonly manifest: Manifest;
  readonly files: readonly SourceFile[];
}

// Biome keeps the code in one format, so a pattern is enough to find these.
const IMPORT =
  /^(?:import|export)\b[\w\s,*${}]*? from '([^']+)'|^import '([^']+)'|(?<![.\w])(?:import|require|require\.resolve)\(\s*'([^']+)'/gm;
const TEST_FILE = /\.(test|contract)\.ts$|(^|[\\/])testing[\\/.]/;

export function readManifest(folder: string): Manifest {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
}

export function findImports(text: string): string[] {
  return [...text.matchAll(IMPORT)].flatMap(([, from, bare, called]) => from ?? bare ?? called ?? []);
}

export function readWorkspaces(): Workspace[] {
  return ['packages', 'services'].flatMap((kind) =>
    readdirSync(join(ROOT, kind))
      .filter((name) => existsSync(join(ROOT, kind, name, 'package.json')))
      .map((name) => {
        const folder = join(ROOT, kind, name);
        const files = readdirSync(join(folder, 'src'), { recursive: true, encoding: 'utf8' })
          .filter((file) => file.endsWith('.ts'))
          .map((file) => {
            const path = join(folder, 'src', file);
            const text = readFileSync(path, 'utf8');
            return { path, text, isTest: TEST_FILE.test(file), imports: findImports(text) };
          });
        return { name, kind, folder, manifest: readManifest(folder), files };
      }),
  );
}

/** The package that a specifier names. Undefined for a relative path, or a module of Node's own. */
export function packageName(specifier: string): string | undefined {
  return isBuiltin(specifier) ? undefined : /^(@[^/]+\/)?[^./][^/]*/.exec(specifier)?.[0];
}

/** What a workspace's package.json must declare. A library's version is the root's, or undefined if the root lacks it. */
export function computeDeclarations(
  { manifest, files }: Workspace,
  root: Manifest,
): Record<'dependencies' | 'devDependencies', Record<string, string | undefined>> {
  const importedBy = (isTest: boolean): string[] =>
    files
      .filter((file) => file.isTest === isTest)
      .flatMap(({ imports }) => imports.flatMap((specifier) => packageName(specifier) ?? []))
      .filter((name) => name !== manifest.name)
      .sort((one, other) => one.localeCompare(other, 'en'));
  const declare = (names: string[], versions: Versions = {}): Record<string, string | undefined> =>
    Object.fromEntries(names.map((name) => [name, name.startsWith('@stile/') ? '*' : versions[name]]));
  const inSource = importedBy(false);
  const onlyInTests = importedBy(true).filter((name) => !inSource.includes(name));
  return {
    dependencies: declare(inSource, root.dependencies),
    devDependencies: declare(onlyInTests, { ...root.dependencies, ...root.devDependencies }),
  };
}
