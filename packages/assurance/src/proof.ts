export const PROOF_RESULTS = [
  'unknown',
  'accepted',
  'malformed',
  'wrong',
  'replayed',
  'throttled',
  'unusable',
  // The service that checks this type gave no answer. That does not count as a wrong guess.
  'unavailable',
  // No code that was sent for this login is still valid.
  'expired',
  // The token's provider did not vouch for the user.
  'declined',
] as const;
export type ProofResult = (typeof PROOF_RESULTS)[number];

export interface Proof {
  readonly tokenId: string;
  /** Counts from 1 within a login. */
  readonly attempt: number;
  readonly result: ProofResult;
}

/** What became of a code that the user asked for. It has no bearing on the decision. */
export const DELIVERIES = ['unknown', 'sent', 'failed', 'limited'] as const;
export type Delivery = (typeof DELIVERIES)[number];

/** How often one login can ask for a code, sent or not. This bounds what it can write to the log. */
export const MAX_SENDS = 10;
