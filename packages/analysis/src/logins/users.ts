import {
  type Assurance,
  applyTokenEvents,
  evolve,
  isDisabled,
  NOBODY,
  StreamOrder,
  type Usage,
} from '@stile/assurance';
import type { EventOn } from '@stile/events';
import { formatPosition } from '@stile/projections';
import { same } from '../equality.ts';
import type { Source, Stored } from '../source/source.ts';

export interface UserVersion {
  readonly time: number;
  readonly user: Assurance;
}

/** The user-assurance view at every version of every stream, built by the same code as in production. */
export class Users {
  /** Records that repeat the id of an applied event, but would have changed the user differently. */
  readonly conflicts: {
    readonly position: string;
    readonly subject: string;
    readonly id: string;
    readonly time: number;
  }[] = [];
  readonly #streams = new Map<string, UserVersion[]>();
  readonly #order = new StreamOrder<EventOn<'assurance'>>();
  /** Kept only for tokens that were disabled by wrong proofs. */
  readonly #usage = new Map<string, Usage>();

  static async read(source: Source): Promise<Users> {
    const users = new Users();
    for await (const batch of source.read('assurance')) for (const stored of batch) users.#add(stored);
    for await (const batch of source.read('usage')) {
      for (const { event } of batch) {
        const usage = { ...event, submission: null };
        if (event.sequence < (users.#usage.get(event.tokenId)?.sequence ?? 0)) continue;
        if (isDisabled(usage)) users.#usage.set(event.tokenId, usage);
        else users.#usage.delete(event.tokenId);
      }
    }
    return users;
  }

  get streams(): ReadonlyMap<string, readonly UserVersion[]> {
    return this.#streams;
  }

  /** Undefined if the stream never reached that version. */
  version(subject: string, version: number): UserVersion | undefined {
    return version === 0
      ? { time: -Infinity, user: NOBODY }
      : this.#streams.get(subject)?.findLast(({ user }) => user.version === version);
  }

  at(subject: string, time: number): Assurance {
    return this.#streams.get(subject)?.findLast((version) => version.time <= time)?.user ?? NOBODY;
  }

  /** The log keeps only a token's last usage, so this misses one that was disabled then, and has been used since. */
  disabledTokens(user: Assurance, time: number): string[] {
    const disabled = user.tokens.filter((token) => {
      const usage = this.#usage.get(token.id);
      return usage !== undefined && (usage.lastFailureAt ?? 0) <= time && isDisabled(applyTokenEvents(token, usage));
    });
    return disabled.map(({ id }) => id);
  }

  #add({ event, record }: Stored<'assurance'>): void {
    const { subject, id, time } = event;
    const stream = this.#streams.get(subject) ?? [];
    const before = stream.at(-1)?.user ?? NOBODY;
    const applied = this.#order.accept(before, event);
    if (applied.length > 0) {
      this.#streams.set(
        subject,
        stream.concat(applied.map(({ event: counted, user }) => ({ time: counted.time, user }))),
      );
      return;
    }
    const original = stream.find((version) => version.user.head === id)?.user;
    if (original === undefined) return;
    const again = evolve(stream.findLast(({ user }) => user.version < original.version)?.user ?? NOBODY, event);
    if (!same(again, original)) this.conflicts.push({ position: formatPosition(record), subject, id, time });
  }
}
