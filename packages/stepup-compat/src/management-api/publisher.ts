import type { PolicyDocument } from '@stile/assurance';
import { StileError } from '@stile/errors';
import { describeChanges, type MergeResult } from '@stile/policy';
import type { ApiDependencies } from './dependencies.ts';
import { DetailedRefusal } from './http.ts';

/** One of the competing replicas wins in each attempt, so this need only exceed the number of replicas. */
const MAX_ATTEMPTS = 30;

/** Runs again, on the newer policy, if another writer published first. */
export type PolicyUpdate = (inForce: PolicyDocument) => MergeResult;

export interface PushContext {
  readonly account: string;
  /** If given, the push counts only while the policy has one of these versions. */
  readonly versions?: readonly number[];
}

interface MergeAttempt extends MergeResult {
  readonly version: number;
  readonly before: PolicyDocument;
}

/** Publishes pushes one at a time, in the order in which they came. */
export class Publisher {
  readonly #dependencies: ApiDependencies;
  #last: Promise<unknown> = Promise.resolve();

  constructor(dependencies: ApiDependencies) {
    this.#dependencies = dependencies;
  }

  /** Reads up to the end of the log, because the cached policy may already have been replaced. */
  async inForce(): Promise<{ readonly version: number; readonly document: PolicyDocument }> {
    await this.#dependencies.policies.head();
    return this.#dependencies.policies.current();
  }

  /** Resolves, with the warnings, once the change holds for the next login. */
  push(change: PolicyUpdate, context: PushContext): Promise<readonly string[]> {
    const result = this.#last.then(() => this.#publish(change, context));
    this.#last = result.catch(() => undefined);
    return result;
  }

  /** What `push` would change, or its refusal. */
  async preview(
    change: PolicyUpdate,
    context: PushContext,
  ): Promise<{ changes: string[]; warnings: readonly string[] }> {
    const { before, document, warnings } = await this.#try(change, context);
    return { changes: document === before ? [] : describeChanges(before, document), warnings };
  }

  async #try(change: PolicyUpdate, { versions }: PushContext): Promise<MergeAttempt> {
    const { version, document: before } = await this.inForce();
    if (versions?.includes(version) === false) {
      const reason = `The policy is at version "${version}", which If-Match does not name. Read it again, then push.`;
      throw new DetailedRefusal(412, 'policy-conflict', [reason]);
    }
    const merged = change(before);
    if (merged.conflicts.length > 0) throw new DetailedRefusal(409, 'policy-conflict', merged.conflicts);
    return { ...merged, version, before };
  }

  async #publish(change: PolicyUpdate, context: PushContext): Promise<readonly string[]> {
    const { policies, logger } = this.#dependencies;
    const { account } = context;
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const { version, before, document, warnings } = await this.#try(change, context);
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
