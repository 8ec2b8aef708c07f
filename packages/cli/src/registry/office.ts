import { DEFAULT_POLICY, indexPolicy, type PolicyDocument } from '@stile/assurance';
import type { Journal } from '@stile/journal';
import { holdsEmbeddedLog } from '@stile/log';
import { type Settings, StileError } from '@stile/runtime';
import { loadRegistryKeys, Mailer, Office, OPERATOR, Registry, typed } from '@stile/token-registry';
import { withView } from '../assurance-view.ts';
import { prepareToWrite, publishedPolicy, warn, withJournal } from '../storage.ts';

/** Opening an embedded log would create it. */
export function hasLog({ storage }: Settings): boolean {
  return storage.mode !== 'embedded' || holdsEmbeddedLog(storage.data);
}

/** Returns once the mails about the changes are sent, or given up. */
export function withRegistry<T>(
  settings: Settings,
  work: (registry: Registry, journal: Journal, policy: PolicyDocument | undefined) => Promise<T>,
): Promise<T> {
  const keys = loadRegistryKeys(settings);
  return withJournal(settings, async (journal) => {
    await prepareToWrite(journal, { subject: keys.subjects, personal: keys.personal });
    const { document } = await publishedPolicy(journal, settings);
    const objection = keys.subjects.objectionTo(document);
    if (objection !== undefined) throw new StileError('key-invalid', objection);
    return withView(journal, settings, { from: 'snapshot' }, (view) => {
      const mailer = Mailer.of(settings, warn);
      return work(new Registry(journal, view, keys, mailer), journal, document).finally(() => mailer?.close());
    });
  });
}

/** The operator can do all that the desk and the API can, and before there is a policy. */
export function withOffice<T>(
  settings: Settings,
  work: (office: Office, registry: Registry) => Promise<T>,
): Promise<T> {
  return withRegistry(settings, (registry, _journal, document) =>
    work(new Office(registry, indexPolicy(document ?? DEFAULT_POLICY), OPERATOR), registry),
  );
}

/** An option's value, held to the same rules as in the API. */
export function checked(option: keyof typeof typed, value: string): string {
  const { data, error } = typed[option].safeParse(value);
  if (data !== undefined) return data;
  throw new StileError('option-invalid', `--${option} does not fit. ${error?.issues[0]?.message}.`);
}
