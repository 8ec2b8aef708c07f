// Finds dead files, exports and dependencies.
import type { KnipConfig } from 'knip';
import manifest from './package.json' with { type: 'json' };

const config: KnipConfig = {
  // The workspaces are internal, so an export that nothing imports is dead even in an entry point.
  includeEntryExports: true,
  ignoreBinaries: ['openssl'],
  workspaces: {
    '.': {
      // Programs that are run by their path.
      entry: [
        'deploy/helm/stile/files/smoke-test.js',
        'scripts/screenshots.ts',
        'test/bench/kafka-adapter-load.ts',
        'test/fixtures/release-1/make.ts',
        'test/fixtures/released-decisions/record.ts',
      ],
      // These are for the installed package. test/project/dependencies.test.ts holds them to the workspaces' imports.
      ignoreDependencies: Object.keys(manifest.dependencies),
    },
  },
};

export default config;
