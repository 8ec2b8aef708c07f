import { setImmediate as nextTurn } from 'node:timers/promises';
import { type BatchHandler, BatchQueue, topicsToCatchUp } from '../batch-queue.ts';
import { asLogError } from '../errors.ts';
import type { Follower, Position, Topic } from '../port.ts';
import { isCompacted } from '../topics.ts';
import { Signal } from '../waiting.ts';
import type { Folder } from './folder.ts';
import { isBusy } from './sqlite.ts';

export function startFollower(
  { directory, file, changes, report }: Folder,
  topics: readonly Topic[],
  handle: BatchHandler,
  from: readonly Position[] = [],
): Follower {
  const batches = new BatchQueue(handle, report);
  const positions = new Map<Topic, number>(topics.map((topic) => [topic, 0]));
  for (const { topic, offset } of from) positions.set(topic, offset);
  batches.advanceTo(from);
  const grown = new Signal();
  let mayHaveMore = true;

  function wake(): void {
    mayHaveMore = true;
    grown.notify();
  }

  async function deliverPage(topic: Topic, from: number): Promise<void> {
    const end = file.end(topic);
    if (end <= from) return;
    const page = file.page(topic, from);
    if (page.records.length > 0 && !(await batches.deliver(page.records))) return;
    const offset = page.isLast ? Math.max(page.next, end) : page.next;
    positions.set(topic, offset);
    // A replaced record has moved to the end, so only the end of a compacted topic shows that no key was missed.
    if (page.isLast || !isCompacted(topic) || offset >= file.end(topic)) {
      batches.advanceTo([{ topic, partition: 0, offset }]);
    }
    if (!page.isLast) mayHaveMore = true;
  }

  async function follow(): Promise<void> {
    let failures = 0;
    // Wait a turn, so that the handler is not called before `follow` has returned to its caller.
    await nextTurn();
    while (!batches.stopping.aborted) {
      mayHaveMore = false;
      try {
        for (const [topic, from] of positions) await deliverPage(topic, from);
        failures = 0;
        if (!batches.stopping.aborted) await (mayHaveMore ? nextTurn() : grown.wait());
      } catch (error) {
        // A lock passes in a moment. Any other cause is told at once to those who wait.
        if (!isBusy(error)) batches.rejectWaiters(asLogError(`Cannot read the log in ${directory}`, error));
        await batches.backOff(`Cannot read the log in ${directory}.`, error, ++failures);
      }
    }
  }

  function readEnds(asked: readonly Topic[]): Position[] {
    try {
      file.connection.verifyFiles();
      return asked.map((topic) => ({ topic, partition: 0, offset: file.end(topic) }));
    } catch (error) {
      throw asLogError(`Cannot find the end of ${asked.join(', ')} in ${directory}`, error);
    }
  }

  const unlisten = changes.listen(topics, wake);
  const running = follow();
  return {
    async catchUp(asked): Promise<void> {
      const ends = readEnds(topicsToCatchUp(topics, asked));
      if (ends.some((end) => end.offset > (positions.get(end.topic) ?? 0))) wake();
      await batches.whenReached(ends);
    },
    lag: async (topic) => file.countFrom(topic, positions.get(topic) ?? 0),
    positions: () => batches.positions(),
    isBroken: () => file.connection.isBroken(),
    async stop(): Promise<void> {
      unlisten();
      const stopped = batches.stop();
      wake();
      await Promise.all([stopped, running]);
    },
  };
}
