export const PROOF_RESULTS = [
  'unknown',
  'accepted',
  'malformed',
  'wrong',
  'replayed',
  'throttled',
  'unusable',
] as const;
export type ProofResult = (typeof PROOF_RESULTS)[number];

export interface Proof {
  readonly tokenId: string;
  /** Counts from 1 within a login. */
  readonly attempt: number;
  readonly result: ProofResult;
}
