import { join } from 'node:path';
import { indexPolicy } from '@stile/assurance';
import type { Settings } from '@stile/config';
import { readPolicyFile } from '@stile/policy';
import { type EventStore, PolicyView } from '@stile/projections';
import { AdminService, loadRegistryKeys, OPERATOR, type Registry, readImport } from '@stile/registry';
import { mergePolicyFile } from '@stile/stepup-compat/merge';
import { ADMINISTRATOR } from '../users.ts';

/**
 * Imports the demo users' tokens, and returns their ids. The policy is published at each start, because it holds the
 * demo service's port.
 */
export async function seedLog(
  folder: string,
  settings: Settings,
  registry: Registry,
  eventStore: EventStore,
): Promise<string[]> {
  const { document } = mergePolicyFile(await readPolicyFile(settings.policy), undefined);
  const users = readImport(join(folder, 'tokens.csv'), loadRegistryKeys(settings).subjects);
  await registry.import(users, { kind: 'system', id: null });
  const policies = await PolicyView.open(eventStore, []);
  await policies.publish(document, (await policies.head()).version, 'apply');
  const admin = new AdminService(registry, indexPolicy(document), OPERATOR);
  await admin.grant(ADMINISTRATOR.subject, ADMINISTRATOR.institution, 'administrator');
  return [...users.values()].flatMap(({ tokens }) => tokens.map(({ id }) => id));
}
