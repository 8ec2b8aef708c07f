import type { EventStore, PolicyView } from '@stile/projections';
import { gauge } from '@stile/telemetry';

const CONSUMED = ['requests', 'decisions'] as const;
const FOLLOWED = ['policy', 'assurance', 'personal', 'usage'] as const;

/** A topic that this process does not read has no value. */
export function watchLag({ consumers, followers }: EventStore): void {
  const consumerLag = gauge('consumer_lag_records', "Records in this replica's partitions that are not yet handled");
  const viewLag = gauge('view_lag_records', "Records that this replica's view has yet to apply");
  for (const topic of CONSUMED) consumerLag.watch({ topic }, () => consumers.get(topic)?.lag());
  for (const topic of FOLLOWED) viewLag.watch({ topic }, () => followers.get(topic)?.lag(topic));
}

export function watchPolicy(policies: PolicyView): void {
  gauge('policy_version', 'The version of the policy in force').watch(
    {},
    async () => (await policies.current()).version,
  );
  gauge('federation_expiry_timestamp_seconds', "When the first of the federations' aggregates expires").watch(
    {},
    async () => {
      const { federations = [] } = (await policies.current()).document;
      const ends = federations.flatMap(({ edition }) => edition?.validUntil ?? []);
      return ends.length > 0 ? Math.min(...ends) / 1000 : undefined;
    },
  );
}
