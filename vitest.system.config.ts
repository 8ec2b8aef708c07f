import { defineConfig } from 'vitest/config';

// Needs what .ci/run installs. The end-to-end suite drives separate processes on real Kafka and Redis.
export default defineConfig({
  test: {
    include: [
      '{packages,services}/*/src/**/*.system.test.ts',
      'test/faults/*.system.test.ts',
      'test/{system,interop,e2e}/**/*.test.ts',
    ],
    env: { TEST_MODE: 'clustered' },
    globalSetup: ['test/support/build-first.ts', 'test/infra/global-setup.ts'],
    // Much of each file is waiting, for a rebalance or a time-out.
    maxWorkers: 3,
    testTimeout: 90_000,
    hookTimeout: 180_000,
  },
});
