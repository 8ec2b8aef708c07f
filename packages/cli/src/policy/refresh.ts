import { dirname } from 'node:path';
import type { Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import { refreshFederations } from '@stile/policy';
import { PolicyView } from '@stile/projections';
import { publishedPolicy, warn, withEventStore } from '../storage.ts';

export function refreshPolicy(settings: Settings): Promise<void> {
  return withEventStore(settings, async (eventStore) => {
    const { version, document: published } = await publishedPolicy(eventStore, settings);
    if (published?.federations === undefined) {
      throw new StileError(
        'federation-missing',
        'No policy with a federation is in force. List one under federations, and run stile policy apply.',
      );
    }
    const { document, changes, warnings, failures } = await refreshFederations(published, dirname(settings.policy));
    for (const warning of warnings) warn(warning);

    if (changes.length === 0) console.log(`No changes. Policy version ${version} stays in force.`);
    else {
      const policies = await PolicyView.open(eventStore, settings.skipUnreadable);
      if (!(await policies.publish(document, version, 'refresh'))) {
        throw new StileError('policy-contended', 'Another policy was published meanwhile. Run the command again.');
      }
      console.log(`${changes.join('\n')}\nPolicy version ${version + 1} is in force.`);
    }
    if (failures.length > 0) throw new StileError('refresh-failed', failures.map(({ message }) => message).join('\n'));
  });
}
