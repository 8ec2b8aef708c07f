import { type Assurance, NOBODY, type Token, type Usage, usageUnder } from '@stile/assurance';
import type { EventOn } from '@stile/events';
import type { Follower } from '@stile/log';
import type { Entry, Journal } from './journal.ts';
import { PackedUsers } from './packed-users.ts';
import { SealedItems } from './sealed-items.ts';
import { StreamIntegrity } from './stream-integrity.ts';
import { TokenUses } from './token-uses.ts';

const TOPICS = ['assurance', 'personal', 'usage'] as const;

type Stripped<Event> = Event extends unknown
  ? Omit<Event, 'id' | 'cause' | 'traceparent' | 'subject' | 'follows'>
  : never;
/** An event that counts, without what only the log needs. */
export type PastEvent = Stripped<EventOn<'assurance'>>;

/** What the log says of every user: their tokens, their sealed details, and each token's use. */
export class AssuranceView {
  /** Called with each event that counts, in its stream's order. */
  readonly listeners = new Set<(event: EventOn<'assurance'>) => void>();
  /** Called with the subject of each personal item that is stored or erased. */
  readonly personalListeners = new Set<(subject: string, item: string) => void>();
  readonly integrity: StreamIntegrity;
  readonly #journal: Journal;
  readonly #users: PackedUsers | Map<string, Assurance>;
  readonly #sealed = new SealedItems();
  readonly #uses = new TokenUses();
  /** By subject, as JSON, which costs far less memory than objects. */
  readonly #history: Map<string, string> | undefined;
  #follower: Follower | undefined;

  constructor(journal: Journal, skipUnreadable: readonly string[], options?: { readonly history: boolean }) {
    this.#history = options?.history ? new Map() : undefined;
    // Who asks for history also searches and reports, and would unpack every user each time.
    this.#users = options?.history ? new Map() : new PackedUsers();
    this.#journal = journal;
    this.integrity = new StreamIntegrity(journal, skipUnreadable);
  }

  /** Resolves once the view holds all that was acknowledged, to anyone, before this call. */
  async catchUp(only?: (typeof TOPICS)[number]): Promise<void> {
    if (this.#follower === undefined) throw new TypeError('The view was not started.');
    await this.#follower.catchUp(only && [only]);
    this.integrity.reached(this.#follower.positions());
  }

  async start(): Promise<this> {
    this.#follower = await this.#journal.follow(TOPICS, (entry) => this.#apply(entry));
    this.#journal.damageToAll = () => this.integrity.damageToAll();
    return this;
  }

  async stop(): Promise<void> {
    await this.#follower?.stop();
  }

  /** Undefined if an unreadable or missing record may concern this subject: it may have been a revocation. */
  user(subject: string): Assurance | undefined {
    return this.damageTo(subject) === undefined ? (this.#users.get(subject) ?? NOBODY) : undefined;
  }

  get size(): number {
    return this.#users.size;
  }

  /** Every subject that has a stream, less those whose stream cannot be trusted. */
  users(): Iterable<[subject: string, user: Assurance]> {
    return this.damage.length === 0 ? this.#users : [...this.#users].filter(([subject]) => this.user(subject));
  }

  /** Oldest first, from the subject's last erasure on. */
  history(subject: string): PastEvent[] {
    if (this.#history === undefined) throw new TypeError('This view keeps no history.');
    return JSON.parse(`[${this.#history.get(subject) ?? ''}]`);
  }

  damageTo(subject: string): string | undefined {
    return this.integrity.damageTo(subject)?.message;
  }

  /** Why it is not known whether the token's codes were used or guessed at. */
  usageDamage(tokenId: string): string | undefined {
    return this.integrity.damageToItem('usage', tokenId)?.message;
  }

  /** One sentence for each subject whose step-up is stopped. */
  get damage(): readonly string[] {
    return this.integrity.streamDamage().map(({ message }) => message);
  }

  sealed(subject: string, item: string): Buffer | undefined {
    return this.#sealed.get(subject, item);
  }

  /** The names of a subject's personal items. */
  items(subject: string): string[] {
    return this.#sealed.names(subject);
  }

  /** What holds for the token's next proof, as far as the log knows. */
  usageOf(token: Token): Usage {
    const usage = usageUnder(token, this.usage(token.id));
    return this.usageDamage(token.id) === undefined ? usage : { ...usage, isUnreadable: true };
  }

  usage(tokenId: string): Usage {
    return this.#uses.get(tokenId).usage;
  }

  /** The id of the first usage event that accepted the token's present counter, unless compaction took that. */
  firstUse(tokenId: string): string | undefined {
    return this.#uses.get(tokenId).firstUse ?? undefined;
  }

  #apply({ record, event, fault }: Entry<(typeof TOPICS)[number]>): void {
    if (event === undefined && (fault !== undefined || record.topic === 'assurance')) {
      this.integrity.reject(record, fault ?? 'It is empty.');
      return;
    }
    if (record.topic !== 'assurance') this.integrity.acceptItem(record);
    if (event === undefined) {
      this.#erase(record);
    } else if (event.type === 'PersonalDataSealed') {
      this.#store(event.subject, event.item, event.sealed);
    } else if (event.type === 'TokenUsageRecorded') {
      this.#uses.apply(event);
    } else {
      for (const applied of this.integrity.accept(record, event, this.#users.get(event.subject) ?? NOBODY)) {
        this.#users.set(event.subject, applied.user);
        this.#remember(applied.event);
        for (const listener of this.listeners) listener(applied.event);
      }
    }
  }

  #store(subject: string, item: string, sealed: Buffer | null): void {
    this.#sealed.set(subject, item, sealed);
    for (const listener of this.personalListeners) listener(subject, item);
  }

  #remember(event: EventOn<'assurance'>): void {
    if (this.#history === undefined) return;
    const { id: _id, cause: _cause, traceparent: _traceparent, follows: _follows, subject, ...past } = event;
    const earlier = event.type === 'SubjectForgotten' ? undefined : this.#history.get(subject);
    this.#history.set(subject, [...(earlier ? [earlier] : []), JSON.stringify(past)].join());
  }

  #erase({ topic, key }: Entry['record']): void {
    const [subject = '', ...item] = key.split(':');
    if (topic === 'personal') this.#store(subject, item.join(':'), null);
    else this.#uses.erase(key);
  }
}
