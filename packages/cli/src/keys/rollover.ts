import { setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import { listed, RELOAD_INTERVAL_MS, shown } from '@stile/files';
import { generateKeyPairPem, KEY_PAIR_NAMES, type KeyPairName, SECRET_NAMES } from '@stile/keys';
import { adviceFor } from './advice.ts';
import { perform } from './operations.ts';
import { detectRolloverStage, type RolloverStep, readRing } from './ring.ts';
import { type MakeKey, plan } from './steps.ts';

const UNTIL_RELOADED_MS = RELOAD_INTERVAL_MS + 100;

const DONE: Readonly<Record<RolloverStep, (name: KeyPairName) => string>> = {
  publish: (name) => `Published the next ${name} key.`,
  switch: (name) => `Switched to the next ${name} key.`,
  retire: (name) => `Retired and deleted the previous ${name} key.`,
};

/** Takes one step for all the named keys, or for none if one refuses. Returns once the services see the change. */
export async function takeStep(
  { keys, baseUrl }: Pick<Settings, 'keys' | 'baseUrl'>,
  step: RolloverStep,
  written: readonly string[],
  bits: number,
): Promise<string> {
  const names = [...new Set(written.map(keyPairName))];
  const makeKey: MakeKey = () => generateKeyPairPem(new URL(baseUrl).hostname, bits);
  const plans = await Promise.all(names.map(async (name) => plan(step, readRing(keys, name), makeKey)));
  const operations = plans.flat();

  // The IdP may encrypt for a certificate as soon as one front shows it, so all fronts get the key first.
  const newKeys = operations.filter(({ kind }) => kind === 'create');
  for (const batch of [newKeys, operations.filter((operation) => !newKeys.includes(operation))]) {
    batch.forEach(perform);
    if (batch.length > 0) await sleep(UNTIL_RELOADED_MS);
  }

  const outcomes = names.map((name) => {
    const stage = detectRolloverStage(readRing(keys, name));
    return `${DONE[step](name)} ${stage === 'settled' ? 'The rollover is complete.' : adviceFor(name, stage)}`;
  });
  return [
    ...outcomes,
    '',
    `The metadata is at ${baseUrl}/authentication/metadata`,
    `Services that read ${keys} have the change. If any reads a copy, update that copy now.`,
  ].join('\n');
}

function keyPairName(written: string): KeyPairName {
  const name = KEY_PAIR_NAMES.find((each) => each === written.toLowerCase());
  if (name !== undefined) return name;
  const fault = SECRET_NAMES.some((each) => each === written) ? 'is a secret, and does not roll over' : 'is not a key';
  throw new StileError('key-unknown', `${shown(written)} ${fault}. Name ${listed(KEY_PAIR_NAMES, 'or')}.`);
}
