import { createHash } from 'node:crypto';
import type { NewRecord, Topic } from '@stile/log';

/** A checksum of each topic that ignores the order of its records, because Kafka keeps order only within a key. */
export class TopicChecksums {
  readonly #sums = new Map<Topic, bigint>();

  add(records: readonly NewRecord[]): void {
    for (const { topic, key, value } of records) {
      const digest = createHash('sha256')
        .update(`${key}\0`)
        .update(value ?? '')
        .digest();
      this.#sums.set(topic, this.get(topic) + digest.readBigUInt64BE());
    }
  }

  get(topic: Topic): bigint {
    return this.#sums.get(topic) ?? 0n;
  }
}
