import { type Cost, isWithinBudget, measure, measureBaseline } from './budget.ts';
import type { Input, Target } from './target.ts';

/** Compiling, or collecting an earlier case's garbage, can make one try dear. A real fault is dear every time. */
const TRIES = 3;

export interface Verdict extends Cost {
  /** "accepted", or the code of the refusal. */
  readonly outcome: string;
  readonly fault?: string;
}

let baseline = measureBaseline();

/** A reader must return or throw its own kind of error, within the budget. */
export async function check({ bytes, read }: Input, refusal: Target['refusal']): Promise<Verdict> {
  let outcome = 'accepted';
  let fault: string | undefined;
  const work = async (): Promise<void> => {
    try {
      // A result that shares one long string is small until it is stored.
      JSON.stringify(await read());
    } catch (error) {
      outcome = error instanceof refusal ? error.code : 'threw';
      if (!(error instanceof refusal)) fault = `It threw ${String((error as Error).stack ?? error).slice(0, 600)}`;
    }
  };
  for (let tries = 1; ; tries++) {
    const cost = await measure(work, bytes.length, baseline);
    if (fault !== undefined || isWithinBudget(cost)) return { ...cost, outcome, fault };
    if (tries === TRIES) {
      const spent = `${Math.round(cost.time)} times the baseline's time and ${Math.round(cost.memory)} bytes of memory`;
      return { ...cost, outcome, fault: `Each of its ${bytes.length} bytes took ${spent}.` };
    }
    baseline = measureBaseline();
  }
}
