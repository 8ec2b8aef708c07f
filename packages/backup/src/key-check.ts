import { StileError } from '@stile/errors';
import { Codec, type EventOf, UnreadableEvent } from '@stile/events';
import type { NewRecord } from '@stile/log';
import {
  FINGERPRINTED_KEYS,
  type FingerprintedKey,
  IDENTITY,
  KEY_SAMPLES,
  keyFingerprintIn,
  type LogKeys,
  mismatchedKey,
  tryKeys,
} from '@stile/projections';

/** Tries this gateway's keys on a backup. With the keys of a fresh `stile init`, every user would lose their tokens. */
export class KeyCheck {
  readonly #codec = new Codec();
  readonly #samples: EventOf<'PersonalDataSealed'>[] = [];
  readonly #fingerprints: Partial<Record<FingerprintedKey, string>> = {};

  sample(records: readonly NewRecord[]): void {
    for (const record of records) {
      const { topic, key, value } = record;
      if (topic === 'schemas') {
        for (const name of FINGERPRINTED_KEYS)
          this.#fingerprints[name] = keyFingerprintIn(record, name) ?? this.#fingerprints[name];
      }
      if (
        topic !== 'personal' ||
        value === null ||
        this.#samples.length === KEY_SAMPLES ||
        !key.endsWith(`:${IDENTITY}`)
      )
        continue;
      try {
        const event = this.#codec.decode(value);
        if (event.type === 'PersonalDataSealed') this.#samples.push(event);
      } catch (error) {
        if (!(error instanceof UnreadableEvent)) throw error;
      }
    }
  }

  /** Whether anything in the backup depends on the keys. */
  get needsKeys(): boolean {
    return this.#samples.length > 0 || FINGERPRINTED_KEYS.some((name) => this.#fingerprints[name] !== undefined);
  }

  require(keys: LogKeys, folder: string): void {
    const evidence = tryKeys(this.#samples, keys);
    const name =
      mismatchedKey(keys, (each) => this.#fingerprints[each]) ??
      FINGERPRINTED_KEYS.find((each) => evidence[each] === false);
    if (name === undefined) return;
    throw new StileError(
      'backup-other-keys',
      `${name}.key in ${folder} is not the one that this backup needs, so no token would work. Nothing was restored. Use the keys of the gateway that made it.`,
    );
  }
}
