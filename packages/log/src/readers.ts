import { closedError } from './errors.ts';

interface Stoppable {
  stop(): Promise<void>;
}

/** The consumers and followers of one log, so that closing the log stops each of them, once. */
export class Readers {
  readonly #running = new Set<Stoppable>();
  #closed = false;

  async start<Reader extends Stoppable>(open: () => Promise<Reader> | Reader): Promise<Reader> {
    if (this.#closed) throw closedError();
    const reader = await open();
    if (this.#closed) {
      await reader.stop();
      throw closedError();
    }
    let stopped: Promise<void> | undefined;
    const tracked: Reader = {
      ...reader,
      stop: () => {
        stopped ??= reader.stop().finally(() => this.#running.delete(tracked));
        return stopped;
      },
    };
    this.#running.add(tracked);
    return tracked;
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#running].map((reader) => reader.stop()));
  }
}
