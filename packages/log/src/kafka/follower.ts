import { type BatchHandler, BatchQueue, topicsToCatchUp } from '../batch-queue.ts';
import { Batcher } from '../batcher.ts';
import { distance } from '../lag.ts';
import type { Follower, LogError, Position, Topic } from '../port.ts';
import { keepsEverything } from '../topics.ts';
import type { Client } from './client.ts';
import { readerConnector } from './connector.ts';
import { type Fetched, START } from './internals/reader.ts';
import { groupBy, offsetAt } from './partitions.ts';
import { tail } from './tail.ts';

export function startFollower(
  client: Client,
  topics: readonly Topic[],
  handle: BatchHandler,
  from: readonly Position[] = [],
): Follower {
  const connector = readerConnector(client, topics);
  const action = `follow ${topics.join(', ')}`;
  const batches = new BatchQueue(handle, client.report, () => {
    const { throttledMs } = connector;
    return throttledMs > -1000 ? client.throttleFailure(action, throttledMs) : undefined;
  });
  const endFinder = new Batcher<readonly Topic[], Position[]>((calls) => {
    const asked = [...new Set(calls.flat())];
    return connector.retry(`find the end of ${asked.join(', ')}`, (reader) => reader.ends(asked));
  });
  /** The positions to resume from, until the log is seen to reach them. */
  let unconfirmed = from.filter(({ topic }) => topics.includes(topic));
  let failures = 0;
  let broken: LogError | undefined;
  batches.advanceTo(unconfirmed);

  /** What this process has built from lost records cannot be taken back, so it must not be trusted again. */
  function breakAt({ topic, partition, offset }: Position): void {
    if (broken) return;
    const reason = `${client.topicName(topic)} has lost records: partition ${partition} no longer holds offset ${offset}, where this process was. Restart the process.`;
    broken = client.failure(action, reason, { code: 'records-missing' });
    client.report(broken.message);
    batches.rejectWaiters(broken);
  }

  async function findEnds(wanted: readonly Topic[]): Promise<Position[]> {
    const ends = (await endFinder.add(wanted)).filter(({ topic }) => wanted.includes(topic));
    const lost = unconfirmed.find((each) => wanted.includes(each.topic) && each.offset > (offsetAt(ends, each) ?? 0));
    if (lost) breakAt(lost);
    unconfirmed = unconfirmed.filter(({ topic }) => !wanted.includes(topic));
    return ends;
  }

  /** A position for every partition that there is now. */
  async function findPositions(): Promise<Position[]> {
    const starts = await connector.once(action, (reader) => reader.offsets(START));
    const reached = batches.positions();
    return starts.map((start) => {
      const position = { ...start, offset: offsetAt(reached, start) ?? start.offset };
      if (position.offset >= start.offset) return position;
      if (keepsEverything(start.topic)) breakAt(position);
      return start;
    });
  }

  async function take({ records, next, lost }: Fetched): Promise<boolean> {
    if (lost) breakAt(lost);
    if (broken) return false;
    for (const batch of groupBy(records, (record) => record.topic).values()) {
      if (!(await batches.deliver(batch))) return false;
      // At once, so that `positions` is true while the handler has the next topic's batch.
      batches.advanceTo(next.filter(({ topic }) => topic === batch[0]?.topic));
    }
    failures = 0;
    batches.advanceTo(next);
    return true;
  }

  async function follow(): Promise<void> {
    while (!batches.stopping.aborted && !broken) {
      try {
        if (unconfirmed.length > 0) await findEnds(topics);
        const positions = await findPositions();
        if (broken) return;
        batches.advanceTo(positions);
        await tail(connector, action, positions, take);
      } catch (error) {
        await batches.backOff(`Cannot ${action} for now.`, error, ++failures);
      }
    }
  }

  const running = topics.length > 0 ? follow() : undefined;
  return {
    async catchUp(asked): Promise<void> {
      const ends = await findEnds(topicsToCatchUp(topics, asked));
      if (broken) throw broken;
      await batches.whenReached(ends);
    },
    async lag(topic): Promise<number> {
      const ends = await findEnds(topicsToCatchUp(topics, [topic]));
      const reached = batches.positions();
      return distance(
        ends.map((end) => ({ ...end, offset: offsetAt(reached, end) ?? 0 })),
        ends,
      );
    },
    positions: () => batches.positions(),
    isBroken: () => broken !== undefined,
    async stop(): Promise<void> {
      const stopped = batches.stop();
      connector.close();
      await Promise.all([stopped, running, endFinder.close()]);
    },
  };
}
