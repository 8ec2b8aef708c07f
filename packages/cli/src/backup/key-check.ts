import { Codec, type EventOf, UnreadableEvent } from '@stile/events';
import { IDENTITY, type Identity } from '@stile/journal';
import type { NewRecord } from '@stile/log';
import { loadSecret, loadSubjectKey, Sealer, StileError, subjectOf } from '@stile/runtime';
import { warn } from '../storage.ts';

const SAMPLES = 20;

/** Tries this gateway's keys on a backup. With the keys of a fresh `stile init`, every user would lose their tokens. */
export class KeyCheck {
  readonly #codec = new Codec();
  readonly #samples: EventOf<'PersonalDataSealed'>[] = [];

  sample(records: readonly NewRecord[]): void {
    for (const { topic, key, value } of records) {
      if (this.#samples.length === SAMPLES) return;
      if (topic !== 'personal' || value === null || !key.endsWith(`:${IDENTITY}`)) continue;
      try {
        const event = this.#codec.decode(value);
        if (event.type === 'PersonalDataSealed') this.#samples.push(event);
      } catch (error) {
        if (!(error instanceof UnreadableEvent)) throw error;
      }
    }
  }

  require(folder: string): void {
    if (this.#samples.length === 0) return;
    const personal = sealerIn(folder, 'personal');
    const subjects = personal && sealerIn(folder, 'subject');
    if (personal === undefined || subjects === undefined) return;
    const opened = this.#samples.flatMap(({ subject, item, sealed }) => {
      const identity = personal.open<Identity>(`personal ${subject}:${item}`, sealed);
      return identity === undefined ? [] : [{ subject, name: identity.name }];
    });
    if (opened.some(({ subject, name }) => subjectOf(name, subjects) === subject)) return;
    throw new StileError(
      'backup-other-keys',
      `${opened.length === 0 ? 'personal' : 'subject'}.key in ${folder} is not the one that this backup needs, so no token would work. Nothing was restored. Use the keys of the gateway that made it.`,
    );
  }
}

function sealerIn(folder: string, name: 'personal' | 'subject'): Sealer | undefined {
  try {
    return name === 'subject' ? loadSubjectKey(folder) : new Sealer(loadSecret(folder, name));
  } catch (error) {
    if (!(error instanceof StileError && error.code === 'key-missing')) throw error;
    warn(`${folder} has no ${name}.key, so it was not checked that the gateway's keys fit this backup.`);
    return undefined;
  }
}
