import type { Assurance, Usage } from '@stile/assurance';
import type { EventOn } from '@stile/events';
import type { Damage } from './damage.ts';
import { ViewError } from './errors.ts';
import type { EventStore } from './event-store.ts';
import type { Projection } from './projection.ts';
import { Projector, type ViewOptions } from './projector.ts';
import type { ViewTopic } from './snapshot/progress.ts';
import type { StreamIntegrity } from './stream-integrity.ts';
import type { PastEvent } from './streams.ts';

export type { PastEvent, ViewOptions };

type Users = Iterable<[subject: string, user: Assurance]>;

const MOST_REBUILDS = 2;
const REBUILD_RETRY_MS = 10_000;
const REBUILDING: Damage = {
  code: 'snapshot-damaged',
  message: 'The view of tokens is being rebuilt from the log, because its snapshot was of no use. Try again shortly.',
};

/**
 * What the log says of every user: their tokens, their sealed details, and each token's use. It answers only once it has
 * caught up. A read that meets a damaged snapshot throws a ViewError, and the view rebuilds itself from the log.
 */
export class AssuranceView {
  /** Called with each event that counts, in its stream's order. A rebuild repeats them all. */
  readonly listeners = new Set<(event: EventOn<'assurance'>) => void>();
  /** Called with the subject of each personal item that is stored or erased. */
  readonly personalListeners = new Set<(subject: string, item: string) => void>();
  readonly #eventStore: EventStore;
  readonly #skipUnreadable: readonly string[];
  readonly #options: ViewOptions;
  #projector: Projector | undefined;
  #restarting: Promise<void> | undefined;
  #hasAnswered = false;
  #isStopped = false;

  constructor(eventStore: EventStore, skipUnreadable: readonly string[], options: ViewOptions = {}) {
    this.#eventStore = eventStore;
    this.#skipUnreadable = skipUnreadable;
    this.#options = options;
  }

  async start(): Promise<this> {
    await this.#startProjector(true);
    this.#eventStore.damageToAll = () => (this.#isRebuilding() ? REBUILDING : this.integrity.damageToAll());
    return this;
  }

  /** Resolves once the view holds all that was acknowledged, to anyone, before this call. */
  async catchUp(only?: ViewTopic): Promise<void> {
    for (let rebuilds = 0; ; rebuilds++) {
      const projector = this.#started();
      await projector.catchUp(only);
      if (projector.failure === undefined) break;
      if (rebuilds === MOST_REBUILDS || this.#isStopped) throw projector.failure;
      if (projector === this.#projector) await this.#restart(false);
    }
    this.#hasAnswered = true;
  }

  /** Saves the snapshot, and leaves it to the next process. The log must still be open. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await this.#restarting?.catch(() => undefined);
    await this.#projector?.stop();
  }

  /** For a command, before it stops: what it erased must leave the snapshot, and no service may be there to see to it. */
  async finishErasures(): Promise<void> {
    await this.catchUp();
    if (!this.#started().hasErasedPrivately || !(await this.#started().isSnapshotAbandoned())) return;
    await this.#restart(true);
    await this.catchUp();
  }

  get integrity(): StreamIntegrity {
    return this.#started().projection.integrity;
  }

  /** Undefined if an unreadable or missing record may concern this subject: it may have been a revocation. */
  user(subject: string): Assurance | undefined {
    return this.#read(({ streams }) => (this.damageTo(subject) === undefined ? streams.user(subject) : undefined));
  }

  /** For a repair. What the readable events say, which must never decide a login. */
  userDespiteDamage(subject: string): Assurance {
    return this.#read(({ streams }) => streams.user(subject));
  }

  get size(): number {
    return this.#read(({ streams }) => streams.size);
  }

  /** Every subject that has a stream, less those whose stream cannot be trusted. This reads the whole view. */
  *users(): Users {
    const projector = this.#started();
    const users = projector.projection.streams.users()[Symbol.iterator]();
    for (;;) {
      const step = this.#read(() => users.next(), projector);
      if (step.done) return;
      if (this.damageTo(step.value[0]) === undefined) yield step.value;
    }
  }

  /** Those of `users` who have registered a token with this id. */
  owners(tokenId: string): Users {
    return this.usersAmong(this.#read(({ streams }) => streams.owners(tokenId)));
  }

  /** Those of `users` who may have a token with a registration code, open or expired. */
  usersWithCodes(): Users {
    return this.usersAmong(this.#read(({ streams }) => streams.keys('codes')));
  }

  /** Those of `users` who have ever had a role or an API credential. */
  usersWithPermissions(): Users {
    return this.usersAmong(this.#read(({ streams }) => streams.keys('permissions')));
  }

  *usersAmong(subjects: Iterable<string>): Users {
    for (const subject of subjects) {
      const user = this.user(subject);
      if (user !== undefined) yield [subject, user];
    }
  }

  /** Those for which a token was ever registered. */
  institutions(): string[] {
    return this.#read(({ streams }) => streams.keys('institutions'));
  }

  /** Oldest first, from the subject's last erasure on. */
  history(subject: string): PastEvent[] {
    return this.#read(({ streams }) => streams.history(subject));
  }

  damageTo(subject: string): string | undefined {
    return this.integrity.damageTo(subject)?.message;
  }

  /** Why it is not known whether the token's codes were used or guessed at. */
  usageDamage(tokenId: string): string | undefined {
    return this.#read(({ integrity }) => integrity.damageToItem('usage', tokenId)?.message);
  }

  /** One sentence for each subject whose step-up is stopped. */
  get damage(): readonly string[] {
    return this.integrity.streamDamage().map(({ message }) => message);
  }

  sealed(subject: string, item: string): Buffer | undefined {
    return this.#read((projection) => projection.sealed(subject, item));
  }

  /** The names of a subject's personal items. */
  items(subject: string): string[] {
    return this.#read((projection) => projection.items(subject));
  }

  usage(tokenId: string): Usage {
    return this.#read(({ uses }) => uses.get(tokenId).usage);
  }

  /** The id of the first usage event that accepted the token's present counter, unless compaction took that. */
  firstUse(tokenId: string): string | undefined {
    return this.#read(({ uses }) => uses.get(tokenId).firstUse ?? undefined);
  }

  #read<Result>(work: (projection: Projection) => Result, projector = this.#started()): Result {
    if (this.#isStopped) throw new TypeError('The view was stopped.');
    if (!this.#hasAnswered && !projector.hasCaughtUp) throw new TypeError('The view has not caught up yet.');
    // A view that is half rebuilt lacks revocations that its reader has already waited for.
    if (projector.failure !== undefined || !projector.hasCaughtUp)
      throw new ViewError(REBUILDING.code, REBUILDING.message);
    try {
      return work(projector.projection);
    } catch (error) {
      if (error instanceof ViewError) projector.fail(error);
      throw error;
    }
  }

  #started(): Projector {
    if (this.#projector === undefined) throw new TypeError('The view was not started.');
    return this.#projector;
  }

  #isRebuilding(): boolean {
    const { failure, hasCaughtUp } = this.#started();
    return this.#hasAnswered && (failure !== undefined || !hasCaughtUp);
  }

  #restart(mayResume: boolean): Promise<void> {
    this.#restarting ??= this.#started()
      .stop()
      .then(() => this.#startProjector(mayResume))
      .finally(() => {
        this.#restarting = undefined;
      });
    return this.#restarting;
  }

  /** Keeps trying, since a service that is not ready gets no request that would try again. */
  #rebuild(): void {
    this.catchUp().catch((error) => {
      if (this.#isStopped) return;
      this.#eventStore.report('The view of tokens cannot be rebuilt for now.', error);
      setTimeout(() => this.#rebuild(), REBUILD_RETRY_MS).unref();
    });
  }

  async #startProjector(mayResume: boolean): Promise<void> {
    this.#projector = await Projector.start({
      ...this.#options,
      eventStore: this.#eventStore,
      skipUnreadable: this.#skipUnreadable,
      subscribers: this,
      mayResume,
      onFailure: () => this.#rebuild(),
    });
  }
}
