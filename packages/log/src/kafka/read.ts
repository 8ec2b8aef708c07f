import type { LogRecord, Position, Topic } from '../port.ts';
import type { Client } from './client.ts';
import { Connection } from './connection.ts';
import { fetchFrom } from './fetch.ts';
import { END, leaderOf, listOffsets, START, samePartition } from './partitions.ts';

/** A partition at a time, up to where each ended when the reading began. */
export async function* read(client: Client, topic: Topic, since: number): AsyncIterable<readonly LogRecord[]> {
  const connection = new Connection(client);
  const task = { action: `read ${topic}`, topics: [topic] };
  const offsetsAt = (when: number): Promise<Position[]> =>
    connection.insist(task, ({ cluster }) => listOffsets(client, cluster, [topic], when));
  try {
    const ends = await offsetsAt(END);
    for (let position of await offsetsAt(since > 0 ? Math.ceil(since) : START)) {
      const end = ends.find((found) => samePartition(found, position))?.offset ?? 0;
      while (position.offset >= 0 && position.offset < end) {
        const { records, next, beyondEnd } = await connection.insist(task, ({ cluster }) =>
          fetchFrom(client, cluster, leaderOf(client, cluster, position), [position], 500),
        );
        if (beyondEnd.length > 0) throw client.failure(task.action, 'the topic lost records meanwhile.');
        const wanted = records.filter((record) => record.offset < end && record.timestamp >= since);
        if (wanted.length > 0) yield wanted;
        position = next[0] ?? position;
      }
    }
  } finally {
    connection.close();
  }
}
