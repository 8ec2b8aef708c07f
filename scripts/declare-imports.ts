// Rewrites the dependencies in each workspace's package.json to what its files import.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { computeDeclarations, ROOT, readManifest, readWorkspaces } from './workspaces.ts';

const root = readManifest(ROOT);
const workspaces = readWorkspaces();
const workspaceNames = workspaces.map(({ manifest }) => manifest.name);

for (const workspace of workspaces) {
  const { dependencies: _old, devDependencies: _oldForTests, ...rest } = workspace.manifest;
  const sections = Object.entries(computeDeclarations(workspace, root));
  for (const [section, versions] of sections) {
    for (const [name, version] of Object.entries(versions)) {
      // Declared, a mistyped workspace would be looked up in the registry.
      if (version === '*' && !workspaceNames.includes(name))
        fail(`${rest.name} imports ${name}, which is no workspace.`);
      if (version === undefined)
        fail(`${rest.name} imports ${name}. Add it to ${section} in the root's package.json first.`);
    }
  }
  const declared = Object.fromEntries(sections.filter(([, versions]) => Object.keys(versions).length > 0));
  writeFileSync(join(workspace.folder, 'package.json'), `${JSON.stringify({ ...rest, ...declared }, undefined, 2)}\n`);
}

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}
