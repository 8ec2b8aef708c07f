// Everything is read and planned before the first change. Each change can be repeated, so a run that was cut short is
// finished by the next.

import { setTimeout as sleep } from 'node:timers/promises';
import { buildAddresses, type Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import { applyFileOperation, RELOAD_INTERVAL_MS, requireWritable } from '@stile/files';
import { loadSubjectKey } from '@stile/keys';
import { applyPolicy } from '@stile/policy/cli';
import type { EventStore } from '@stile/projections';
import { openView, prepareToWrite, verifyKeys } from '@stile/projections';
import { loadPopulation, loadRegistryKeys, Registry } from '@stile/registry';
import { noteOnProvider, translateStepupFiles } from '@stile/stepup-compat';
import { printable } from '@stile/terminal';
import { createDeployment, withEventStore } from '../storage.ts';
import { planSraas } from './administrators.ts';
import { readStepupKeys } from './key-sources.ts';
import { planKeys } from './keys.ts';
import { type CasePart, planCase } from './letter-case.ts';
import type { MigrationOptions } from './options.ts';
import { readParameters } from './parameters.ts';
import type { Part } from './part.ts';
import { planPolicy } from './policy.ts';
import { readPresent } from './present.ts';
import { readTable } from './table.ts';
import { type MigrationContext, planTable } from './tokens.ts';
import { planUpstream } from './upstream.ts';

export async function migrateStepup(options: MigrationOptions, settings: Settings): Promise<void> {
  const deployment = createDeployment(settings);
  const withLog = (work: (eventStore?: EventStore) => Promise<void>): Promise<void> =>
    deployment.hasLog() ? withEventStore(settings, work) : work();
  const { personal, subjects: subject } = loadRegistryKeys(settings);
  const logKeys = { personal, subject };
  const { configuration, institutions, whitelist, parameters: parameterFiles = [] } = options;
  const parameters = readParameters(parameterFiles);
  const table = options.tokens === undefined ? undefined : readTable(options.tokens);
  const translation = translateStepupFiles({
    configuration,
    institutions,
    whitelist,
    parameters: parameterFiles,
    tokenTypes: table?.types,
  });

  await withLog(async (existing) => {
    if (existing !== undefined && (await existing.log.missingTopics()).length === 0)
      await verifyKeys(existing, logKeys);
    const present = await readPresent(existing, personal, settings);
    const policy = await planPolicy(translation.yaml, present.policy, options, settings);
    const providers = Object.keys(policy.document.tokenProviders ?? {});
    const stepupKeys = readStepupKeys(options, parameters, providers);
    const keys = planKeys(stepupKeys, settings.keys, options.replaceKeys === true || !present.hasAnswered);
    const letterCase = planCase(present.population, loadSubjectKey(settings.keys), settings.keys);
    const planPeople = (now: Pick<MigrationContext, 'population' | 'subjects'>): People => {
      const circumstances = { ...now, policy: policy.document, options, settings };
      return [planTable(table, circumstances), planSraas(translation.sraas, circumstances)];
    };
    const people = planPeople({ population: present.population, subjects: letterCase.subjects });
    // The operator may have described a provider since an earlier run.
    const losses = translation.notes.filter((note) => !providers.some((type) => note === noteOnProvider(type)));
    const gateway = { summary: [`Entity ID: ${buildAddresses(settings).entityId}`], losses };
    const parts = [gateway, policy, planUpstream(parameters, settings), keys, letterCase, ...people];

    if (options.dryRun) console.log(reportOf(parts));
    const obstacles = parts.flatMap((part: Part) => part.obstacles ?? []);
    if (obstacles[0] !== undefined) {
      throw new StileError(
        obstacles[0].code,
        [...obstacles.map(({ message }) => message), 'Nothing was changed.'].join('\n'),
      );
    }
    const operations = parts.flatMap((part: Part) => part.operations ?? []);
    if (options.dryRun) return console.log('\nThis was a dry run: nothing was changed.');
    requireWritable(operations);

    const carryOut = async (eventStore: EventStore): Promise<void> => {
      await prepareToWrite(eventStore, logKeys);
      const view = present.view ?? (await openView(eventStore, settings, { from: 'log' }));
      const registry = new Registry(eventStore, view, { personal, subjects: letterCase.subjects });
      for (const operation of operations) applyFileOperation(operation);
      // A running gateway must have the new subject.key before the policy insists on it.
      if (existing !== undefined && letterCase.operations?.length) await sleep(RELOAD_INTERVAL_MS);
      const published = policy.publishes && (await applyPolicy(deployment, { quiet: true }));
      const late = await keepLatecomers(registry, settings);
      const final =
        late === undefined
          ? people
          : planPeople({ population: loadPopulation(view, registry.personal), subjects: late.subjects });
      let written = 0;
      for (const { commands } of final) written += await registry.runAll(commands);
      console.log(reportOf(parts));
      console.log(
        operations.length + written > 0 || published ? '\nDone. Next, run stile check.' : '\nNothing changed.',
      );
    };
    await (existing === undefined ? withEventStore(settings, carryOut) : carryOut(existing));
  });
}

type People = readonly [ReturnType<typeof planTable>, ReturnType<typeof planSraas>];

/** Until the policy stopped it, a gateway with the old subject.key may have registered someone by their exact name. */
async function keepLatecomers({ view, personal }: Registry, { keys }: Settings): Promise<CasePart | undefined> {
  await view.catchUp();
  const again = planCase(loadPopulation(view, personal), loadSubjectKey(keys), keys);
  for (const operation of again.operations ?? []) applyFileOperation(operation);
  return again.operations?.length ? again : undefined;
}

function reportOf(parts: readonly Part[]): string {
  const section = (heading: string, items: readonly string[]): string[] =>
    items.length === 0 ? [] : ['', heading, ...items.map((item) => `- ${item}`)];
  return [
    ...parts.flatMap(({ summary }) => summary),
    ...section(
      'Not carried over:',
      parts.flatMap(({ losses = [] }) => losses),
    ),
    ...section(
      'To do, or to know:',
      parts.flatMap(({ advice = [] }) => advice),
    ),
  ]
    .flatMap((item) => item.split('\n'))
    .map(printable)
    .join('\n');
}
