// Runs the cases of a plan. It is a process of its own, so that a reader that hangs or runs out of memory is reported.
import { writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { check } from './check.ts';
import { fileTargets } from './file-targets.ts';
import { Random } from './random.ts';
import type { Plan, Progress } from './run.ts';
import { SAML_TARGETS } from './saml-targets.ts';

const KIB = 1024;
/** Small inputs are quick, and find errors. Only large ones show a cost that grows too fast. */
const ROOMS = [KIB, KIB, 16 * KIB, 128 * KIB, 256 * KIB, 1024 * KIB];
const VALID_INPUTS = 20;

const plan: Plan = JSON.parse(process.argv[2] ?? '');
const folder = process.argv[3] ?? '';
const tell = (progress: Progress): void => void writeSync(1, `${JSON.stringify(progress)}\n`);
const all = [...SAML_TARGETS, ...fileTargets(join(folder, 'input'))];
const targets = all.filter(({ name }) => plan.target === undefined || plan.target === name);
if (targets.length === 0) throw new Error(`The targets are ${all.map(({ name }) => name).join(', ')}.`);

// Mutations of an input that is refused anyway would test nothing. This also warms the readers up.
for (const { name, make } of targets) {
  for (let index = 0; index < VALID_INPUTS; index++) await make(new Random(`${name}/${index}`), 0).read();
}

const end = performance.now() + (plan.seconds ?? Number.POSITIVE_INFINITY) * 1000;
const last = plan.first + (plan.cases ?? Number.POSITIVE_INFINITY);
for (let index = plan.first; index < last && performance.now() < end; index++) {
  for (const { name, make, refusal } of targets) {
    tell({ target: name, index });
    const random = new Random(`${plan.seed}/${name}/${index}`);
    const input = make(random, random.pick(ROOMS));
    const verdict = await check(input, refusal);
    if (verdict.fault !== undefined) writeFileSync(join(folder, `${name}-${index}`), input.bytes);
    tell({ target: name, index, verdict });
  }
}
