import type { PolicyDocument } from '@stile/assurance';
import type { Merged } from '@stile/policy';
import { StileError } from '@stile/runtime';
import type { Site } from '../site.ts';
import { Refusals } from './exchange.ts';

/** In each round one of the rivals wins, so this is far more than there are replicas. */
const MOST_ROUNDS = 30;

/** Runs again, on the newer policy, if a rival published first. */
export type Change = (inForce: PolicyDocument) => Merged;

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
  push(change: Change): Promise<readonly string[]> {
    const result = this.#last.then(() => this.#publish(change));
    this.#last = result.catch(() => undefined);
    return result;
  }

  async #publish(change: Change): Promise<readonly string[]> {
    const { policies, logger } = this.#site;
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const { version, document: before } = await this.inForce();
      const { document, conflicts, warnings } = change(before);
      if (conflicts.length > 0) throw new Refusals(409, 'policy-conflict', conflicts);
      if (document === before) {
        await policies.settled();
        return warnings;
      }
      if (await policies.publish(document, version, 'push', 'management')) {
        logger.info(
          { account: 'management', warnings: warnings.length },
          `A push published policy version ${version + 1}.`,
        );
        return warnings;
      }
    }
    throw new StileError('policy-contended', 'Others keep publishing a policy. Push again.');
  }
}
