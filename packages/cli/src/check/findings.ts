import { describeFailure, withCode } from '@stile/errors';

/** With a code, the runbook has a section of that name. */
type Finding = string | { readonly code: string; readonly message: string };

function textOf(finding: Finding): string {
  return typeof finding === 'string' ? finding : withCode(finding);
}

/** Prints each finding as it comes: problems on stderr, the rest on stdout. */
export class Findings {
  problems = 0;
  readonly #told = new Set<string>();

  ok(message: string): void {
    console.log(`ok       ${message}`);
  }

  warning(finding: Finding): void {
    console.log(`warning  ${textOf(finding)}`);
  }

  /** Two checks can come upon one fault, which is then told once. */
  problem(finding: Finding): void {
    const text = textOf(finding);
    if (this.#told.has(text)) return;
    this.#told.add(text);
    this.problems += 1;
    console.error(`problem  ${text.replaceAll('\n', '\n         ')}`);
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
