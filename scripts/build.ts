// Bundles the workspaces into dist/, or the folder given. Third-party packages stay outside, as ordinary dependencies.
import { chmodSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const manifest: { dependencies: Record<string, string> } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

const { outputFiles } = await build({
  absWorkingDir: root,
  entryPoints: { stile: 'packages/cli/src/main.ts' },
  outdir: process.argv[2] ?? 'dist',
  bundle: true,
  platform: 'node',
  format: 'esm',
  target: 'node20.19',
  external: Object.keys(manifest.dependencies),
  write: false,
});

// Replaced by a rename, so that a process that starts during a build never reads half a file.
for (const file of outputFiles) {
  const draft = `${file.path}.${process.pid}`;
  mkdirSync(dirname(file.path), { recursive: true });
  writeFileSync(draft, file.contents);
  chmodSync(draft, 0o755);
  renameSync(draft, file.path);
}
