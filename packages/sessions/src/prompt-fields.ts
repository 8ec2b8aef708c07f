import type { ProofResult } from '@stile/assurance';

export interface PromptedToken {
  readonly id: string;
  readonly type: string;
  readonly label?: string;
  readonly registeredAt: number;
  readonly throttledUntil: number;
  /** If its type answers a challenge: what the browser needs for the next attempt. */
  readonly requestOptions?: object;
}

export interface Prompt {
  /** The id of the event that this answers. */
  readonly answers: string;
  readonly tokens: readonly PromptedToken[];
  /** Proofs given so far. */
  readonly attempts: number;
  readonly rejected?: { readonly tokenId: string; readonly result: ProofResult };
}

/** The fields of a login's session that serve the second factor, by writer. */
export interface PromptFields {
  // protocol-front
  readonly [attempt: `attempt ${number}`]: true;
  readonly proof: { readonly attempt: number; readonly value: string };

  // loa-decision
  readonly prompt: Prompt;
  /** Replaced with every prompt, so it counts once. */
  readonly 'private challenge': { readonly attempt: number; readonly value: string; readonly request: string };
}
