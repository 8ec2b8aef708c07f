import { closedError } from '../errors.ts';
import { LogError, type Topic } from '../port.ts';
import { backOffMs, pause } from '../waiting.ts';
import type { Client } from './client.ts';
import { isFinal } from './failures.ts';
import type { Link } from './link.ts';

export const PATIENCE_MS = 5000;

export interface Task {
  /** Completes "Cannot …". */
  readonly action: string;
  /** The work finds the leaders of these topics in the cluster's metadata. */
  readonly topics: readonly Topic[];
  readonly limitMs?: number;
}

/** A way to the cluster that connects when it is needed, and again after a failure. Fails only with a LogError. */
export class Connection {
  readonly client: Client;
  readonly #closing = new AbortController();
  #link: Link | undefined;

  constructor(client: Client) {
    this.client = client;
  }

  async once<Result>(task: Task, work: (link: Link) => Promise<Result>): Promise<Result> {
    if (this.#closing.signal.aborted) throw closedError();
    if (!this.#link || this.#link.isCut) this.#link = this.client.openLink();
    const link = this.#link;
    try {
      return await link.run(async () => {
        await this.#prepare(link, task.topics);
        return work(link);
      }, task.limitMs ?? PATIENCE_MS);
    } catch (error) {
      throw error instanceof LogError ? error : this.client.failureFrom(task.action, error);
    }
  }

  /** Tries again for a few seconds, which outlasts a change of leader. */
  async insist<Result>(task: Task, work: (link: Link) => Promise<Result>): Promise<Result> {
    const deadline = performance.now() + (task.limitMs ?? PATIENCE_MS);
    for (let failures = 1; ; failures++) {
      try {
        return await this.once({ ...task, limitMs: Math.max(1000, deadline - performance.now()) }, work);
      } catch (error) {
        const waitMs = Math.min(500, backOffMs(failures));
        if (isFinal(error) || performance.now() + waitMs > deadline) throw error;
        await pause(waitMs, this.#closing.signal);
      }
    }
  }

  /** Fails the work that is under way. Later work connects again. */
  interrupt(): void {
    this.#link?.cut(new Error('the request was interrupted.'));
  }

  close(): void {
    this.#closing.abort();
    this.#link?.cut(closedError());
  }

  async #prepare(link: Link, topics: readonly Topic[]): Promise<void> {
    try {
      await link.connect();
    } catch (error) {
      this.client.avoid(link.seed);
      throw error;
    }
    // To kafkajs no topics means all topics, and then a stranger's broken partition fails the whole reply.
    if (topics.length === 0) return;
    await link.learn(topics.map((topic) => this.client.nameOf(topic)));
  }
}
