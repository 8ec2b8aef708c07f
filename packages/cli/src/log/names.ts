import { existsSync } from 'node:fs';
import { settingsFile } from '@stile/config';
import { StileError } from '@stile/errors';
import { loadSecret, loadSubjectKey, pseudonymise, Sealer } from '@stile/keys';
import { PersonalData } from '@stile/projections';
import { withView } from '../assurance-view.ts';
import { loadCommandSettings } from '../configured.ts';
import { withExistingJournal } from './open.ts';
import type { LogReadOptions } from './scope.ts';

export interface Naming extends LogReadOptions {
  readonly names?: boolean;
}

/** Adds `name` to what has a subject, if names were asked for. Null is someone whose name the log does not hold. */
export type Namer = <Item extends { readonly subject: string | null }>(
  item: Item,
) => Item & { readonly name?: string | null };

export const NO_NAMES: Namer = (item) => item;

export const NEEDS_SUBJECT_KEY = 'To look a user up by name, give --config the settings of a gateway with subject.key.';

/** The pseudonym of a name. Undefined without subject.key, which an analyst need not have. */
export async function findPseudonym(name: string, options: LogReadOptions): Promise<string | undefined> {
  const hasSettings = options.config !== undefined || existsSync(settingsFile(undefined, process.env));
  if (options.from !== undefined && !hasSettings) return undefined;
  const { keys } = await loadCommandSettings(options);
  try {
    return pseudonymise(name, loadSubjectKey(keys));
  } catch (error) {
    if (error instanceof StileError && error.code !== 'key-invalid') return undefined;
    throw error;
  }
}

/** Names always come from the log as it is now, never from an export, so an erasure holds here too. */
export async function namerFor(options: Naming, items: readonly { readonly subject: string | null }[]): Promise<Namer> {
  if (!options.names) return NO_NAMES;
  const settings = await loadCommandSettings(options);
  const sealer = new Sealer(loadSecret(settings.keys, 'personal'));
  const names = new Map<string | null, string | undefined>();
  await withExistingJournal(settings, async (eventStore) => {
    if (eventStore === undefined || (await eventStore.log.missingTopics()).includes('personal')) return;
    await withView(eventStore, settings, { from: 'snapshot' }, (view) => {
      const personal = new PersonalData(view, sealer);
      for (const { subject } of items) if (subject !== null) names.set(subject, personal.identity(subject)?.name);
    });
  });
  return (item) => ({ ...item, name: names.get(item.subject) || null });
}
