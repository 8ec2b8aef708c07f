import { Batcher } from '../batcher.ts';
import { type BatchHandler, Delivery, topicsToCatchUp } from '../delivery.ts';
import { distance } from '../lag.ts';
import type { Follower, LogError, Position, Topic } from '../port.ts';
import type { Client } from './client.ts';
import { Connection } from './connection.ts';
import type { Fetched } from './fetch.ts';
import { END, groupBy, listOffsets, START, samePartition } from './partitions.ts';
import { tail } from './tail.ts';

export function startFollower(
  client: Client,
  topics: readonly Topic[],
  handle: BatchHandler,
  from: readonly Position[] = [],
): Follower {
  const connection = new Connection(client);
  const delivery = new Delivery(handle, client.report);
  const action = `follow ${topics.join(', ')}`;
  const endFinder = new Batcher<readonly Topic[], Position[]>((calls) => {
    const asked = [...new Set(calls.flat())];
    return connection.insist({ action: `find the end of ${asked.join(', ')}`, topics }, ({ cluster }) =>
      listOffsets(client, cluster, asked, END),
    );
  });
  let positions: Position[] = [...from];
  delivery.reach(from);
  let failures = 0;
  let broken: LogError | undefined;

  async function take({ records, next, beyondEnd: [lost] }: Fetched): Promise<boolean> {
    if (lost) {
      // What this process has built from the lost records cannot be taken back, so it must not be trusted again.
      const reason = `${client.nameOf(lost.topic)} has lost records that this process has read. Restart the process.`;
      broken = client.failure(action, reason);
      client.report(broken.message);
      return false;
    }
    failures = 0;
    for (const batch of groupBy(records, (record) => record.topic).values()) {
      if (!(await delivery.deliver(batch))) return false;
    }
    positions = positions.map((old) => next.find((position) => samePartition(position, old)) ?? old);
    delivery.reach(next);
    return true;
  }

  async function follow(): Promise<void> {
    while (!delivery.stopping.aborted && !broken) {
      try {
        const starts = await connection.once({ action, topics }, ({ cluster }) =>
          listOffsets(client, cluster, topics, START),
        );
        positions = starts.map((start) => positions.find((position) => samePartition(position, start)) ?? start);
        await tail(connection, topics, positions, positions.length, take);
      } catch (error) {
        await delivery.backOff(`Cannot ${action} for now.`, error, ++failures);
      }
    }
  }

  const running = topics.length > 0 ? follow() : undefined;
  return {
    async catchUp(asked): Promise<void> {
      const wanted = topicsToCatchUp(topics, asked);
      const ends = await endFinder.add(wanted);
      if (broken) throw broken;
      await delivery.whenReached(ends.filter((end) => wanted.includes(end.topic)));
    },
    async lag(topic): Promise<number> {
      const ends = (await endFinder.add([topic])).filter((end) => end.topic === topic);
      return distance(
        ends.map((end) => positions.find((position) => samePartition(position, end)) ?? { ...end, offset: 0 }),
        ends,
      );
    },
    positions: () => delivery.positions(),
    isBroken: () => broken !== undefined,
    async stop(): Promise<void> {
      const stopped = delivery.stop();
      connection.close();
      await Promise.all([stopped, running, endFinder.close()]);
    },
  };
}
