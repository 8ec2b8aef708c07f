import type { Topic } from '../port.ts';
import type { LogFile } from './log-file.ts';

const POLL_MS = 200;

/** Tells readers that a topic may have grown: at once for this process's appends, and by polling for the others'. */
export class Changes {
  readonly #file: LogFile;
  readonly #listeners = new Map<() => void, readonly Topic[]>();
  #poll: NodeJS.Timeout | undefined;
  #version: number | undefined;

  constructor(file: LogFile) {
    this.#file = file;
  }

  /** Returns the function that ends the listening. */
  listen(topics: readonly Topic[], wake: () => void): () => void {
    this.#listeners.set(wake, topics);
    this.#poll ??= setInterval(() => this.#lookForOthers(), POLL_MS);
    return () => {
      this.#listeners.delete(wake);
      if (this.#listeners.size > 0) return;
      clearInterval(this.#poll);
      this.#poll = undefined;
    };
  }

  announce(grown: ReadonlySet<Topic>): void {
    for (const [wake, topics] of this.#listeners) {
      if (topics.some((topic) => grown.has(topic))) wake();
    }
  }

  #lookForOthers(): void {
    try {
      const version = this.#file.foreignVersion();
      if (version === this.#version) return;
      this.#version = version;
    } catch {
      // The readers meet the same error when they wake, and report it.
      this.#version = undefined;
    }
    for (const wake of this.#listeners.keys()) wake();
  }
}
