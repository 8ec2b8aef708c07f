import type { Position, Topic } from '../port.ts';
import { type Connection, PATIENCE_MS } from './connection.ts';
import { type Fetched, fetchFrom } from './fetch.ts';
import { countPartitions, groupBy, leaderOf } from './partitions.ts';

/** Long, so that an idle reader costs next to nothing. Stopping cuts the socket, and does not wait for it. */
const POLL_MS = 2500;

/**
 * Long-polls each leader by itself, so that an idle broker does not delay a busy one. Returns when `take` answers
 * false or the topics have gained partitions, and throws at the first failure. No `take` is running by then.
 */
export async function tail(
  connection: Connection,
  topics: readonly Topic[],
  positions: readonly Position[],
  knownPartitions: number,
  take: (fetched: Fetched) => Promise<boolean>,
): Promise<void> {
  const { client } = connection;
  const task = { action: `read ${topics.join(', ')}`, topics };
  const shares = await connection.once(task, async ({ cluster }) =>
    groupBy(positions, (position) => leaderOf(client, cluster, position)),
  );
  let ending: { error?: unknown } | undefined;

  async function poll(leader: string, share: readonly Position[]): Promise<void> {
    // The first request does not wait, so that the caller soon knows that all is well.
    for (let waitMs = 0; !ending; waitMs = POLL_MS) {
      const fetched = await connection.once({ ...task, limitMs: waitMs + PATIENCE_MS }, async ({ cluster }) =>
        countPartitions(client, cluster, topics) > knownPartitions
          ? undefined
          : fetchFrom(client, cluster, leader, share, waitMs),
      );
      if (!fetched || ending || !(await take(fetched))) return;
      // A reply is filled in the order asked, so each partition gets its turn at the front.
      share = [...fetched.next.slice(1), ...fetched.next.slice(0, 1)];
    }
  }

  function end(outcome: { error?: unknown }): void {
    if (ending) return;
    ending = outcome;
    connection.interrupt();
  }

  await Promise.all(
    [...shares].map(([leader, share]) =>
      poll(leader, share).then(
        () => end({}),
        (error) => end({ error }),
      ),
    ),
  );
  if (ending?.error) throw ending.error;
}
