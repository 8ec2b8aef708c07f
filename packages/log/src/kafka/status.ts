import type { PartitionRange, Topic } from '../port.ts';
import { isCompacted } from '../topics.ts';
import type { Client } from './client.ts';
import { type Connector, readerConnector } from './connector.ts';
import { isFinal, lacksReplicas, readKafkaCode } from './failures.ts';
import { END, type Reader, START } from './internals/reader.ts';
import { offsetAt } from './partitions.ts';
import type { AppendFailure, Producer } from './producer.ts';

/** Only a write shows that a refusal is over, and a service that is not ready gets nothing to write. */
export const REFUSAL_MS = 10_000;
/** These refuse one record, and say nothing about the next. */
const RECORD_REFUSALS = ['MESSAGE_TOO_LARGE', 'RECORD_LIST_TOO_LARGE', 'INVALID_RECORD'];

/** Answers the questions that a service asks every few seconds, over connections that stay open. */
export class Status {
  readonly #client: Client;
  readonly #producer: Producer;
  /** One for each list of topics, so that a topic that is missing or forbidden fails no question about another. */
  readonly #connectors = new Map<string, Connector<Reader>>();

  constructor(client: Client, producer: Producer) {
    this.#client = client;
    this.#producer = producer;
  }

  async partitions(topics: readonly Topic[]): Promise<PartitionRange[]> {
    if (topics.length === 0) return [];
    return this.#connector(topics).retry(`list the partitions of ${topics.join(', ')}`, async (reader) => {
      await reader.refreshMetadata();
      const places = reader.places(topics);
      const starts = await reader.offsets(START, places);
      const ends = await reader.offsets(END, places);
      return ends.map(({ offset: end, ...place }) => ({
        ...place,
        origin: 0,
        ...(isCompacted(place.topic) && { compactionKeepsStart: true }),
        start: offsetAt(starts, place) ?? 0,
        end,
      }));
    });
  }

  async probe(): Promise<void> {
    this.#producer.refuseIfThrottled('append');
    const { failures } = this.#producer;
    for (const [topic, failure] of [...failures]) {
      if (!(await this.#isOver(topic, failure))) throw failure.error;
      if (failures.get(topic) === failure) failures.delete(topic);
    }
    // Every service may read this topic.
    await this.#connector(['policy']).retry('reach the log', (reader) => reader.ends(), 2500);
  }

  async #isOver(topic: Topic, { error, at }: AppendFailure): Promise<boolean> {
    if (RECORD_REFUSALS.includes(readKafkaCode(error) ?? '')) return true;
    const isRecent = performance.now() - at < REFUSAL_MS;
    if (isFinal(error) && isRecent) return false;
    const partitions = await this.#connector([topic]).once(`append to ${topic}`, async (reader) => {
      await reader.refreshMetadata();
      await reader.offsets(END);
      return reader.metadata(topic);
    });
    if (partitions.length < (this.#client.pinnedPartitions[topic] ?? 0)) return false;
    if (!lacksReplicas(error)) return true;
    // A service may not read min.insync.replicas, so after a while this assumes the 2 that Stile sets.
    return partitions.every(({ isr, replicas }) => isr.length === replicas.length || (isr.length >= 2 && !isRecent));
  }

  #connector(topics: readonly Topic[]): Connector<Reader> {
    const key = topics.toSorted().join();
    const connector = this.#connectors.get(key) ?? readerConnector(this.#client, topics);
    this.#connectors.set(key, connector);
    return connector;
  }
}
