import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/processes.ts';
import type { User } from '../support/users.ts';
import { revoke } from './revoker.ts';
import { PATIENCE_MS, type Stage } from './stage.ts';
import { visit } from './visitor.ts';

export const CLIENTS = 8;
/** Each client begins at most one errand in this time. */
export const PACE_MS = 600;
const STEP_MS = 30_000;
/** A code of the next time step stays right for at least a minute. */
const REPLAY_WITHIN_MS = 45_000;

const codeOf = (user: User): string => user.token.codeAt(Date.now() + STEP_MS);

/** Clients that log in, reuse codes and revoke tokens without a break. */
export class Traffic {
  readonly #stage: Stage;
  readonly #clients: Promise<void>[];
  /** When each errand in progress began. */
  readonly #running = new Set<{ readonly since: number }>();
  #spent: { readonly user: User; readonly code: string; readonly at: number }[] = [];
  #errands = 0;
  #isStopping = false;
  #isPaused = false;
  #failure: unknown;

  constructor(stage: Stage) {
    this.#stage = stage;
    this.#clients = Array.from({ length: CLIENTS }, (_, index) =>
      this.#client((index * PACE_MS) / CLIENTS).catch((error) => {
        this.#failure ??= error;
      }),
    );
  }

  /** Resolves once all that is in progress now has ended, and as many new logins as clients have got an assertion. */
  async whenFlowing(): Promise<void> {
    const now = Date.now();
    const isFlowing = (): boolean => {
      if (this.#failure !== undefined) throw this.#failure;
      const fresh = this.#stage.records.visits.filter((each) => each.startedAt > now && each.ending === 'assertion');
      return fresh.length >= CLIENTS && [...this.#running].every(({ since }) => since > now);
    };
    await until('logins to flow', isFlowing, 2 * PATIENCE_MS);
  }

  /** Lets the errands in progress end, and begins none until the work is done. */
  async whilePaused(work: () => Promise<void>): Promise<void> {
    this.#isPaused = true;
    await until('the clients to pause', () => this.#running.size === 0, 2 * PATIENCE_MS);
    await work();
    this.#isPaused = false;
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    await Promise.all(this.#clients);
    if (this.#failure !== undefined) throw this.#failure;
  }

  /** Lets the clients end by themselves, after a run that has failed. */
  abandon(): void {
    this.#isStopping = true;
  }

  async #client(delayMs: number): Promise<void> {
    const errands = [
      () => this.#stepUp(),
      () => this.#revokeAtPrompt(),
      () => this.#stepUp(),
      () => this.#reuseCode(),
      () => this.#raceWithOneCode(),
      () => this.#raceWithRevocation(),
      () => this.#tooWeak(),
    ];
    await sleep(delayMs);
    while (!this.#isStopping) {
      if (this.#isPaused) {
        await sleep(PACE_MS);
        continue;
      }
      const errand = { since: Date.now() };
      this.#running.add(errand);
      await errands[this.#errands++ % errands.length]?.();
      this.#running.delete(errand);
      await sleep(Math.max(0, errand.since + PACE_MS - Date.now()));
    }
  }

  async #stepUp(): Promise<void> {
    const user = this.#stage.federation.user();
    const { ending, code } = await visit(this.#stage, { user, isEntitled: true, atPrompt: async () => codeOf(user) });
    if (ending === 'assertion' && code) this.#spent.push({ user, code: code.value, at: code.sentAt });
  }

  /** The oldest that is still right, so that a fault lies between its two uses. */
  async #reuseCode(): Promise<void> {
    this.#spent = this.#spent.filter(({ at }) => Date.now() - at < REPLAY_WITHIN_MS);
    const spent = this.#spent.shift();
    if (spent) await visit(this.#stage, { user: spent.user, isEntitled: false, atPrompt: async () => spent.code });
  }

  async #raceWithOneCode(): Promise<void> {
    const user = this.#stage.federation.user();
    const code = codeOf(user);
    const intent = { user, isEntitled: false, atPrompt: async () => code };
    await Promise.all([visit(this.#stage, intent), visit(this.#stage, intent)]);
  }

  async #revokeAtPrompt(): Promise<void> {
    const user = this.#stage.federation.user();
    const atPrompt = (): Promise<string> => revoke(this.#stage, user).then(() => codeOf(user));
    await visit(this.#stage, { user, isEntitled: false, atPrompt });
  }

  async #raceWithRevocation(): Promise<void> {
    const user = this.#stage.federation.user();
    const intent = { user, isEntitled: false, atPrompt: async () => codeOf(user) };
    await Promise.all([visit(this.#stage, intent), revoke(this.#stage, user)]);
  }

  async #tooWeak(): Promise<void> {
    const user = this.#stage.federation.user('self-asserted');
    await visit(this.#stage, { user, isEntitled: false, atPrompt: async () => codeOf(user) });
  }
}
