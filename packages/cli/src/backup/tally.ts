import { createHash } from 'node:crypto';
import type { NewRecord, Topic } from '@stile/log';

/** Sums up each topic's records, whatever their order: Kafka keeps only that of one key. */
export class Tally {
  readonly #sums = new Map<Topic, bigint>();

  add(records: readonly NewRecord[]): void {
    for (const { topic, key, value } of records) {
      const digest = createHash('sha256')
        .update(`${key}\0`)
        .update(value ?? '')
        .digest();
      this.#sums.set(topic, this.of(topic) + digest.readBigUInt64BE());
    }
  }

  of(topic: Topic): bigint {
    return this.#sums.get(topic) ?? 0n;
  }
}
