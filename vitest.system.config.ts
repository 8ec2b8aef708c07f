import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const SHORT_FILES_THAT_RUN_LONG = /test\/(faults\/|system\/installed|interop\/service-providers|e2e\/restarts)/;

/** Without timings from an earlier run, vitest starts the smallest files last, and these would then run alone. */
class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => (SHORT_FILES_THAT_RUN_LONG.test(moduleId) ? 0 : 1);
    return (await super.sort(files)).toSorted((one, other) => rank(one) - rank(other));
  }
}

// Needs what .ci/run installs. The end-to-end suite drives separate processes on real Kafka and Redis.
export default defineConfig({
  test: {
    include: [
      '{packages,services}/*/src/**/*.system.test.ts',
      'test/{faults,fuzz}/*.system.test.ts',
      'test/{system,interop,e2e}/**/*.test.ts',
    ],
    env: { TEST_MODE: 'clustered' },
    globalSetup: ['test/support/build-first.ts', 'test/infra/global-setup.ts'],
    // Much of each file is waiting, for a rebalance or a time-out.
    maxWorkers: 3,
    isolate: false,
    sequence: { sequencer: LongestFirst },
    testTimeout: 90_000,
    hookTimeout: 180_000,
  },
});
