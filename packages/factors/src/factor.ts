import type { Verdict } from '@stile/assurance';

/** What a proof is checked against. Plain JSON, and only ever stored sealed. */
export type Credential = Readonly<Record<string, string>>;

/** The two columns of a token list that depend on the type. */
export interface Listing {
  readonly identifier?: string;
  readonly secret?: string;
}

export interface Enrolment {
  readonly credential: Credential;
  /** What its owner calls the token. */
  readonly label?: string;
}

/** One type of second factor. Single use and throttling are not its concern. */
export interface Factor {
  /** Gives a fault if the listing describes no token. A fault never quotes the listing. */
  enrol(listing: Listing): Enrolment | { readonly fault: string };
  verify(credential: Credential, proof: string, now: number): Promise<Verdict>;
}
