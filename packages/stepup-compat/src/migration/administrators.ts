import { listed, shown } from '@stile/files';
import type { MigrationStep } from './step.ts';
import { type AdministratorPlan, planAdministrators } from './subjects/administrators.ts';
import type { MigrationContext } from './tokens.ts';

interface AdministratorStep extends MigrationStep {
  readonly commands: AdministratorPlan['commands'];
}

/** Only on request: from version 7.0.1 Stepup discards the list in its configuration, so it may name former staff. */
export function planAdministratorStep(
  sraas: readonly string[],
  { population, subjects, options }: MigrationContext,
): AdministratorStep {
  const { appointed, dismissed, commands } = planAdministrators(sraas, population, subjects);
  const say = (names: readonly string[], text: (list: string) => string): string[] =>
    names.length > 0 ? [text(listed(names.map(shown)))] : [];
  if (options.appointSraas) {
    const summary = [
      ...say(appointed, (list) => `New administrators of all institutions: ${list}.`),
      ...say(dismissed, (list) => `No longer SRAA, and so no longer administrator: ${list}.`),
    ];
    return { summary, commands };
  }
  return {
    summary: [],
    losses: say(appointed, (list) => `The role of the SRAAs ${list}. If that list is current, add --appoint-sraas.`),
    advice: say(dismissed, (list) => `No longer SRAA, but still administrator: ${list}. --appoint-sraas ends that.`),
    commands: new Map(),
  };
}
