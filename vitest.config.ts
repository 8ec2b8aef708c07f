import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { LONG_FILES } from './test/e2e/long-files.ts';

// Needs only Node. The end-to-end suite drives the built command in embedded mode.
export default defineConfig({
  test: {
    // The default leaves a core free, which on two cores runs the files one by one.
    maxWorkers: availableParallelism(),
    // Loading the libraries anew for each file would take longer than most tests.
    isolate: false,
    testTimeout: 30_000,
    hookTimeout: 90_000,
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          include: ['{packages,services}/*/src/**/*.test.ts', 'test/{project,faults}/**/*.test.ts'],
          exclude: ['**/*.system.test.ts'],
        },
      },
      {
        extends: true,
        test: {
          name: 'e2e',
          include: ['test/e2e/**/*.test.ts'],
          exclude: LONG_FILES,
          globalSetup: ['test/support/build-first.ts'],
        },
      },
    ],
  },
});
