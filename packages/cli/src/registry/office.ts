import { DEFAULT_POLICY, indexPolicy, type PolicyDocument } from '@stile/assurance';
import type { Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import { holdsEmbeddedLog } from '@stile/log';
import type { EventStore } from '@stile/projections';
import { AdminService, inputSchemas, loadRegistryKeys, Mailer, OPERATOR, Registry } from '@stile/registry';
import { withView } from '../assurance-view.ts';
import { prepareToWrite, publishedPolicy, warn, withEventStore } from '../storage.ts';

/** Opening an embedded log would create it. */
export function hasLog({ storage }: Settings): boolean {
  return storage.mode !== 'embedded' || holdsEmbeddedLog(storage.data);
}

/** Returns once the mails about the changes are sent, or given up. */
export function withRegistry<T>(
  settings: Settings,
  work: (registry: Registry, eventStore: EventStore, policy: PolicyDocument | undefined) => Promise<T>,
): Promise<T> {
  const keys = loadRegistryKeys(settings);
  return withEventStore(settings, async (eventStore) => {
    await prepareToWrite(eventStore, { subject: keys.subjects, personal: keys.personal });
    const { document } = await publishedPolicy(eventStore, settings);
    const objection = keys.subjects.objectionTo(document);
    if (objection !== undefined) throw new StileError('key-invalid', objection);
    return withView(eventStore, settings, { from: 'snapshot' }, (view) => {
      const mailer = Mailer.of(settings, warn);
      return work(new Registry(eventStore, view, keys, mailer), eventStore, document).finally(() => mailer?.close());
    });
  });
}

/** The operator can do all that the desk and the API can, and before there is a policy. */
export function withAdminService<T>(
  settings: Settings,
  work: (office: AdminService, registry: Registry) => Promise<T>,
): Promise<T> {
  return withRegistry(settings, (registry, _journal, document) =>
    work(new AdminService(registry, indexPolicy(document ?? DEFAULT_POLICY), OPERATOR), registry),
  );
}

/** An option's value, held to the same rules as in the API. */
export function checked(option: keyof typeof inputSchemas, value: string): string {
  const { data, error } = inputSchemas[option].safeParse(value);
  if (data !== undefined) return data;
  throw new StileError('option-invalid', `--${option} does not fit. ${error?.issues[0]?.message}.`);
}
