import type { PolicyDocument } from '@stile/assurance';
import { StileError } from '@stile/errors';
import { describeChanges, type Merged } from '@stile/policy';
import type { Site } from '../site.ts';
import { Refusals } from './exchange.ts';

/** In each round one of the rivals wins, so this is far more than there are replicas. */
const MOST_ROUNDS = 30;

/** Runs again, on the newer policy, if a rival published first. */
export type PolicyUpdate = (inForce: PolicyDocument) => Merged;

export interface Pusher {
  readonly account: string;
  /** If given, the push counts only while the policy has one of these versions. */
  readonly versions?: readonly number[];
}

interface Trial extends Merged {
  readonly version: number;
  readonly before: PolicyDocument;
}

/** Publishes pushes one at a time, in the order in which they came. */
export class Publisher {
  readonly #site: Site;
  #last: Promise<unknown> = Promise.resolve();

  constructor(site: Site) {
    this.#site = site;
  }

  /** As the log has it now. A reader's lease would let a push be judged by a policy that is already replaced. */
  async inForce(): Promise<{ readonly version: number; readonly document: PolicyDocument }> {
    await this.#site.policies.head();
    return this.#site.policies.current();
  }

  /** Resolves, with the warnings, once the change holds for the next login. */
  push(change: PolicyUpdate, pusher: Pusher): Promise<readonly string[]> {
    const result = this.#last.then(() => this.#publish(change, pusher));
    this.#last = result.catch(() => undefined);
    return result;
  }

  /** What `push` would change, or its refusal. */
  async preview(change: PolicyUpdate, pusher: Pusher): Promise<{ changes: string[]; warnings: readonly string[] }> {
    const { before, document, warnings } = await this.#try(change, pusher);
    return { changes: document === before ? [] : describeChanges(before, document), warnings };
  }

  async #try(change: PolicyUpdate, { versions }: Pusher): Promise<Trial> {
    const { version, document: before } = await this.inForce();
    if (versions?.includes(version) === false) {
      const reason = `The policy is at version "${version}", which If-Match does not name. Read it again, then push.`;
      throw new Refusals(412, 'policy-conflict', [reason]);
    }
    const merged = change(before);
    if (merged.conflicts.length > 0) throw new Refusals(409, 'policy-conflict', merged.conflicts);
    return { ...merged, version, before };
  }

  async #publish(change: PolicyUpdate, pusher: Pusher): Promise<readonly string[]> {
    const { policies, logger } = this.#site;
    const { account } = pusher;
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const { version, before, document, warnings } = await this.#try(change, pusher);
      if (document === before) {
        await policies.settled();
        return warnings;
      }
      if (await policies.publish(document, version, 'push', account)) {
        logger.info({ account, warnings: warnings.length }, `A push published policy version ${version + 1}.`);
        return warnings;
      }
    }
    throw new StileError('policy-contended', 'Others keep publishing a policy. Push again.');
  }
}
