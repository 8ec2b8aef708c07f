import { describeFailure, withCode } from '@stile/errors';

/** A code names a section of the runbook. */
type Finding = string | { readonly code: string; readonly message: string };

function formatFinding(finding: Finding): string {
  return typeof finding === 'string' ? finding : withCode(finding);
}

/** Prints each finding as it comes: problems on stderr, the rest on stdout. */
export class Findings {
  problems = 0;
  readonly #reported = new Set<string>();

  ok(message: string): void {
    console.log(`ok       ${message}`);
  }

  warning(finding: Finding): void {
    console.log(`warning  ${formatFinding(finding)}`);
  }

  /** Two checks can come upon one fault, which is then reported once. */
  problem(finding: Finding): void {
    const text = formatFinding(finding);
    if (this.#reported.has(text)) return;
    this.#reported.add(text);
    this.problems += 1;
    console.error(`problem  ${text.replaceAll('\n', '\n         ')}`);
  }

  /** A check that throws counts as a problem, and the other checks still run. */
  async attempt<T>(check: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await check();
    } catch (error) {
      this.problem(describeFailure(error));
      return undefined;
    }
  }
}
