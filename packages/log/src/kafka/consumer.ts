import { setTimeout as sleep } from 'node:timers/promises';
import { Dispatcher } from '../dispatcher.ts';
import { distance } from '../lag.ts';
import type { Consumer, LogRecord, Topic } from '../port.ts';
import { backOffMs, isWorthReporting, pause } from '../waiting.ts';
import type { Client } from './client.ts';
import { Connection } from './connection.ts';
import { isFinal } from './failures.ts';
import { type Feed, startFeed } from './feed.ts';
import { type Assignment, isRebalance, Membership } from './membership.ts';
import { END, listOffsets } from './partitions.ts';

const HEARTBEAT_MS = 1000;
/** A new cluster takes a few seconds to make its offsets topic. */
const FIRST_JOIN_MS = 8000;

export async function startConsumer(
  client: Client,
  topic: Topic,
  group: string,
  handle: (record: LogRecord) => Promise<void>,
): Promise<Consumer> {
  const membership = new Membership(client, topic, group);
  const dispatcher = new Dispatcher(handle, client.report);
  const forLag = new Connection(client);
  const stopping = new AbortController();
  let feed: Feed | undefined;
  let committed = new Map<number, number>();

  async function commit(watermarks: ReadonlyMap<number, number>): Promise<void> {
    const moved = new Map([...watermarks].filter(([partition, offset]) => committed.get(partition) !== offset));
    if (moved.size === 0) return;
    await membership.commit(moved);
    committed = new Map(watermarks);
  }

  /** One generation of the group. Commits and heartbeats run beside the handlers, and never hold them up. */
  async function serve(assignment: Assignment): Promise<void> {
    committed = new Map();
    feed = startFeed(client, topic, assignment, dispatcher);
    try {
      for (;;) {
        await pause(HEARTBEAT_MS, stopping.signal);
        await commit(dispatcher.watermarks());
        if (stopping.signal.aborted || (await membership.heartbeat()) > assignment.partitions) return;
      }
    } catch (error) {
      // A broker still takes commits while the group gathers. If not, the next owner sees some records again.
      if (isRebalance(error)) await commit(dispatcher.watermarks()).catch(() => {});
      throw error;
    } finally {
      feed.stop();
      feed = undefined;
      dispatcher.reset();
    }
  }

  async function stayInGroup(first: Assignment): Promise<void> {
    let assignment: Assignment | undefined = first;
    for (let failures = 0; !stopping.signal.aborted; assignment = undefined) {
      try {
        assignment ??= await membership.join();
        failures = 0;
        await serve(assignment);
      } catch (error) {
        if (isRebalance(error) || (stopping.signal.aborted && !assignment)) continue;
        if (isWorthReporting(++failures)) client.report(`Out of the group ${membership.groupId} for now.`, error);
        await pause(backOffMs(failures), stopping.signal);
      }
    }
  }

  const running = stayInGroup(await joinFirst(membership));
  return {
    isHealthy: () => feed?.isHealthy() === true && !stopping.signal.aborted,
    async lag(): Promise<number> {
      const ends = await forLag.once({ action: `find the end of ${topic}`, topics: [topic] }, ({ cluster }) =>
        listOffsets(client, cluster, [topic], END),
      );
      return distance(feed?.positions() ?? [], ends) + dispatcher.backlog;
    },
    async stop(): Promise<void> {
      forLag.close();
      // Heartbeats go on meanwhile, so that a slow handler does not cost the commit.
      await dispatcher.stop();
      stopping.abort();
      if (!feed) membership.interrupt();
      await running;
      await membership.leave();
    },
  };
}

async function joinFirst(membership: Membership): Promise<Assignment> {
  const deadline = performance.now() + FIRST_JOIN_MS;
  for (;;) {
    try {
      return await membership.join();
    } catch (error) {
      if (!isRebalance(error) && (isFinal(error) || performance.now() > deadline)) {
        await membership.leave();
        throw error;
      }
      await sleep(200);
    }
  }
}
