// Everything is read and planned before the first change. Each change can be repeated, so a run that was cut short is
// finished by the next.

import { setTimeout as sleep } from 'node:timers/promises';
import { buildAddresses, type Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import { applyFileOperation, RELOAD_INTERVAL_MS, requireWritable } from '@stile/files';
import { loadSubjectKey } from '@stile/keys';
import { applyPolicy } from '@stile/policy/cli';
import { type Deployment, type EventStore, openView, prepareToWrite, verifyKeys } from '@stile/projections';
import { loadRegistryKeys, Registry } from '@stile/registry';
import { printable } from '@stile/terminal';
import { describeMissingProvider, translateStepupFiles } from '../configuration/translate.ts';
import { mergePolicyFile } from '../merge/merge-file.ts';
import { planAdministratorStep } from './administrators.ts';
import { readExistingState } from './existing-state.ts';
import { readStepupKeys } from './key-sources.ts';
import { planKeyStep } from './keys.ts';
import { type LetterCaseStep, planLetterCaseStep } from './letter-case.ts';
import type { MigrationOptions } from './options.ts';
import { createParameterLookup } from './parameters.ts';
import { planPolicyStep } from './policy.ts';
import type { MigrationStep } from './step.ts';
import { loadPopulation } from './subjects/population.ts';
import { readTable } from './token-rows.ts';
import { type MigrationContext, planTokenStep } from './tokens.ts';
import { planUpstreamStep } from './upstream.ts';

export async function migrateStepup(options: MigrationOptions, deployment: Deployment): Promise<void> {
  const { settings } = deployment;
  const withLog = (work: (eventStore?: EventStore) => Promise<void>): Promise<void> =>
    deployment.hasLog() ? deployment.withEventStore(work) : work();
  const { personal, subjects: subject } = loadRegistryKeys(settings);
  const logKeys = { personal, subject };
  const { configuration, institutions, whitelist, parameters: parameterFiles = [] } = options;
  const parameters = createParameterLookup(parameterFiles);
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
    const before = await readExistingState(existing, personal, settings);
    const policy = await planPolicyStep(translation.yaml, before.policy, options, settings);
    const providers = Object.keys(policy.document.tokenProviders ?? {});
    const stepupKeys = readStepupKeys(options, parameters, providers);
    const keys = planKeyStep(stepupKeys, settings.keys, options.replaceKeys === true || !before.hasAnswered);
    const letterCase = planLetterCaseStep(before.population, loadSubjectKey(settings.keys), settings.keys);
    const planSubjectSteps = (now: Pick<MigrationContext, 'population' | 'subjects'>): SubjectSteps => {
      const context = { ...now, policy: policy.document, options, settings };
      return [planTokenStep(table, context), planAdministratorStep(translation.sraas, context)];
    };
    const subjectSteps = planSubjectSteps({ population: before.population, subjects: letterCase.subjects });
    // The operator may have described a provider since an earlier run.
    const losses = translation.notes.filter(
      (note) => !providers.some((type) => note === describeMissingProvider(type)),
    );
    const gateway = { summary: [`Entity ID: ${buildAddresses(settings).entityId}`], losses };
    const steps = [gateway, policy, planUpstreamStep(parameters, settings), keys, letterCase, ...subjectSteps];

    if (options.dryRun) console.log(formatReport(steps));
    const blockers = steps.flatMap((step: MigrationStep) => step.blockers ?? []);
    if (blockers[0] !== undefined) {
      throw new StileError(
        blockers[0].code,
        [...blockers.map(({ message }) => message), 'Nothing was changed.'].join('\n'),
      );
    }
    const operations = steps.flatMap((step: MigrationStep) => step.operations ?? []);
    if (options.dryRun) return console.log('\nThis was a dry run: nothing was changed.');
    requireWritable(operations);

    const execute = async (eventStore: EventStore): Promise<void> => {
      await prepareToWrite(eventStore, logKeys);
      const view = before.view ?? (await openView(eventStore, settings, { from: 'log' }));
      const registry = new Registry(eventStore, view, { personal, subjects: letterCase.subjects });
      for (const operation of operations) applyFileOperation(operation);
      // A running gateway must have the new subject.key before the policy requires it.
      if (existing !== undefined && letterCase.operations?.length) await sleep(RELOAD_INTERVAL_MS);
      const published = policy.publishes && (await applyPolicy(deployment, mergePolicyFile, { quiet: true }));
      const late = await keepLateRegistrations(registry, settings);
      const final =
        late === undefined
          ? subjectSteps
          : planSubjectSteps({ population: loadPopulation(view, registry.personal), subjects: late.subjects });
      let written = 0;
      for (const { commands } of final) written += await registry.runAll(commands);
      console.log(formatReport(steps));
      console.log(
        operations.length + written > 0 || published ? '\nDone. Next, run stile check.' : '\nNothing changed.',
      );
    };
    await (existing === undefined ? deployment.withEventStore(execute) : execute(existing));
  });
}

type SubjectSteps = readonly [ReturnType<typeof planTokenStep>, ReturnType<typeof planAdministratorStep>];

/** Until the new policy stopped it, a gateway with the old subject.key could register users by case-sensitive names. */
async function keepLateRegistrations(
  { view, personal }: Registry,
  { keys }: Settings,
): Promise<LetterCaseStep | undefined> {
  await view.catchUp();
  const again = planLetterCaseStep(loadPopulation(view, personal), loadSubjectKey(keys), keys);
  for (const operation of again.operations ?? []) applyFileOperation(operation);
  return again.operations?.length ? again : undefined;
}

function formatReport(steps: readonly MigrationStep[]): string {
  const section = (heading: string, items: readonly string[]): string[] =>
    items.length === 0 ? [] : ['', heading, ...items.map((item) => `- ${item}`)];
  return [
    ...steps.flatMap(({ summary }) => summary),
    ...section(
      'Not carried over:',
      steps.flatMap(({ losses = [] }) => losses),
    ),
    ...section(
      'To do, or to know:',
      steps.flatMap(({ advice = [] }) => advice),
    ),
  ]
    .flatMap((item) => item.split('\n'))
    .map(printable)
    .join('\n');
}
