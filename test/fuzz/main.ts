// npm run fuzz. CONTRIBUTING.md describes it.
import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { BUDGET, type Cost } from './budget.ts';
import { fuzz } from './run.ts';

const text = { type: 'string' } as const;
const { values } = parseArgs({ options: { seed: text, seconds: text, target: text, case: text } });

function wholeNumber(name: keyof typeof values, otherwise: number): number {
  const value = values[name] ?? String(otherwise);
  if (/^\d+$/.test(value)) return Number(value);
  throw new Error(`--${name} is ${value}. Give a whole number.`);
}

const seed = wholeNumber('seed', randomInt(1_000_000));
const length = values.case === undefined ? { seconds: wholeNumber('seconds', 600) } : { cases: 1 };
console.log(`Seed ${seed}. The budget for each byte is ${BUDGET.time} in time and ${BUDGET.memory} in memory.`);
const { verdicts, faults } = await fuzz(
  { seed, target: values.target, first: wholeNumber('case', 0), ...length },
  console.log,
);

const rows = [...verdicts].map(([target, all]) => {
  const most = (measure: keyof Cost): number => Math.round(all.reduce((top, each) => Math.max(top, each[measure]), 0));
  const outcomes = all.map(({ outcome }) => outcome);
  const accepted = outcomes.filter((outcome) => outcome === 'accepted').length;
  const counts = { cases: all.length, accepted, outcomes: new Set(outcomes).size };
  return [target, { ...counts, 'most time': most('time'), 'most memory': most('memory') }];
});
console.table(Object.fromEntries(rows));
console.log(`Faults: ${faults.length}.`);
process.exitCode = faults.length === 0 ? 0 : 1;
