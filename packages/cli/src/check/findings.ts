import { describeFailure } from '../failure.ts';

/** Prints each finding as it comes: problems on stderr, the rest on stdout. */
export class Findings {
  problems = 0;

  ok(message: string): void {
    console.log(`ok       ${message}`);
  }

  warning(message: string): void {
    console.log(`warning  ${message}`);
  }

  problem(message: string): void {
    this.problems += 1;
    console.error(`problem  ${message.replaceAll('\n', '\n         ')}`);
  }

  /** A check that throws is a problem, and hides no other. */
  async attempt<T>(check: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await check();
    } catch (error) {
      this.problem(describeFailure(error));
      return undefined;
    }
  }
}
