import { setTimeout as sleep } from 'node:timers/promises';
import { Dispatcher } from '../dispatcher.ts';
import type { Consumer, LogRecord, PartitionRange, Topic } from '../port.ts';
import { backOffMs, isWorthReporting, pause } from '../waiting.ts';
import { adminConnector } from './admin.ts';
import type { Client } from './client.ts';
import { isFinal, isRebalance } from './failures.ts';
import { Member } from './member.ts';

/** A new cluster takes a few seconds to make its offsets topic. */
const FIRST_JOIN_MS = 8000;
/** A member that lasts this long ends a series of failures. */
const STABLE_MS = 5000;

export interface Subscription {
  readonly topic: Topic;
  readonly group: string;
  readonly handle: (record: LogRecord) => Promise<void>;
}

/** Keeps one member in the group, and replaces it when it ends. */
export async function startConsumer(
  client: Client,
  { topic, group, handle }: Subscription,
  listPartitions: () => Promise<PartitionRange[]>,
): Promise<Consumer> {
  const groupId = `${client.options.prefix}${group}.${topic}`;
  const dispatcher = new Dispatcher(handle, client.report);
  const forLag = adminConnector(client);
  const stopping = new AbortController();
  const newMember = (): Member => new Member(client, topic, groupId, dispatcher);
  let member = await joinFirst(newMember);
  let leaving: Promise<void> | undefined;
  const leave = (): Promise<void> => (leaving ??= member.leave());

  async function stayInGroup(): Promise<void> {
    for (let failures = 0; ; ) {
      const joinedAt = member.isJoined ? performance.now() : Number.POSITIVE_INFINITY;
      const failure = await member.ended;
      failures = performance.now() - joinedAt > STABLE_MS ? 1 : failures + 1;
      if (failure && isWorthReporting(failures)) client.report(`Out of the group ${groupId} for now.`, failure);
      await leave();
      // No longer than a second, because logins wait meanwhile.
      await pause(Math.min(1000, backOffMs(failures)), stopping.signal);
      if (stopping.signal.aborted) return;
      [member, leaving] = [newMember(), undefined];
      await member.join();
    }
  }

  function fetchCommits(): Promise<Map<number, number>> {
    return forLag.once(`read the offsets of the group ${groupId}`, async (admin) => {
      const topics = [client.topicName(topic)];
      // kafkajs can find the coordinator only once it knows the brokers.
      await admin.fetchTopicMetadata({ topics });
      const [found] = await admin.fetchOffsets({ groupId, topics });
      return new Map(found?.partitions.map(({ partition, offset }) => [partition, Number(offset)]));
    });
  }

  const running = stayInGroup();
  return {
    isHealthy: () => member.isJoined,
    async lag(): Promise<number> {
      const { positions } = member;
      if ([...positions.values()].includes(undefined)) {
        const commits = await fetchCommits();
        for (const [partition, offset] of positions) positions.set(partition, offset ?? commits.get(partition) ?? 0);
      }
      const unfetched = (await listPartitions()).map(({ partition, start, end }) =>
        Math.max(0, end - Math.max(start, positions.get(partition) ?? end)),
      );
      return unfetched.reduce((sum, count) => sum + count, dispatcher.backlog);
    },
    async stop(): Promise<void> {
      forLag.close();
      // Heartbeats go on meanwhile, so that a slow handler does not cost the commit.
      await dispatcher.stop();
      stopping.abort();
      await Promise.all([leave(), running]);
    },
  };
}

async function joinFirst(newMember: () => Member): Promise<Member> {
  const deadline = performance.now() + FIRST_JOIN_MS;
  for (;;) {
    const member = newMember();
    await member.join();
    if (member.isJoined) return member;
    await member.leave();
    const failure = await member.ended;
    if (failure && !isRebalance(failure) && (isFinal(failure) || performance.now() > deadline)) throw failure;
    await sleep(200);
  }
}
