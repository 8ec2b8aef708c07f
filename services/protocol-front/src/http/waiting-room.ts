/** Enough to hide the round trips to Kafka and Redis. More would only queue for the signing threads. */
const PLACES = 64;
/** After this a request gives its place up, so that a store that hangs fails logins side by side. */
const PLACE_HELD_MS = 1000;
const LONGEST_WAIT_MS = 2000;
/** So that a stream of connections cannot keep all the waiting out. */
const MOST_TURNS_YIELDED = 16;

/** Starts a request, which calls `leave` when it is done. */
type StartRequest = (leave: () => void) => void;

/**
 * Lets requests in one by one, a turn of the event loop apart. When the CPU is the limit, the backlog so forms here,
 * where it can be timed and refused, and not unseen in the sockets. All other work goes ahead of it.
 */
export class WaitingRoom {
  readonly #shortQueue: number;
  readonly #waiting: { readonly since: number; readonly start: StartRequest }[] = [];
  #inside = 0;
  #isScheduled = false;
  #hasNewConnection = false;
  #turnsYielded = 0;

  /** Fewer than `shortQueue` waiting requests are never too many, however slow the machine is. */
  constructor(shortQueue: number) {
    this.#shortQueue = shortQueue;
  }

  get size(): number {
    return this.#waiting.length;
  }

  get isOverrun(): boolean {
    const [first] = this.#waiting;
    return first !== undefined && this.size >= this.#shortQueue && performance.now() - first.since > LONGEST_WAIT_MS;
  }

  join(start: StartRequest): void {
    this.#waiting.push({ since: performance.now(), start });
    this.#schedule();
  }

  /** Node accepts one connection a turn, so turns must stay short while the kernel may hold more. */
  noteConnection(): void {
    this.#hasNewConnection = true;
  }

  #schedule(): void {
    if (this.#isScheduled || this.size === 0 || this.#inside >= PLACES) return;
    this.#isScheduled = true;
    setImmediate(() => {
      this.#isScheduled = false;
      const mustYield = this.#hasNewConnection && this.#turnsYielded < MOST_TURNS_YIELDED;
      this.#hasNewConnection = false;
      this.#turnsYielded = mustYield ? this.#turnsYielded + 1 : 0;
      if (!mustYield) this.#admit();
      this.#schedule();
    });
  }

  #admit(): void {
    let hasLeft = false;
    const leave = (): void => {
      if (hasLeft) return;
      hasLeft = true;
      clearTimeout(timer);
      this.#inside--;
      this.#schedule();
    };
    const timer = setTimeout(leave, PLACE_HELD_MS);
    this.#inside++;
    this.#waiting.shift()?.start(leave);
  }
}
