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

/** What a proof must have been made for, if its type answers a challenge. */
export interface Ceremony {
  /** In base64url; for SMS, the code that was sent. The caller sees to it that it counts once. */
  readonly challenge: string;
  /** Of the page that asked. */
  readonly origin: string;
  /** Whom a token provider named, in an answer that the caller has verified. */
  readonly asserted?: string;
}

/** `unavailable` says nothing of the proof: the service that checks it gave no answer that can be trusted. */
export type Checked =
  Verdict | { readonly result: 'wrong'; readonly otherKey: true } | { readonly result: 'unavailable' };

/** One type of second factor. Single use and throttling are not its concern. */
export interface Factor {
  readonly kind: 'totp' | 'webauthn' | 'sms' | 'yubikey' | 'provider';
  /** Gives a fault if the listing describes no token. A fault never quotes the listing. */
  enrol(listing: Listing): Enrolment | { readonly fault: string };
  /** Present if the type answers a challenge: what the browser needs to do so. */
  requestOptions?(credential: Credential, challenge: string): object;
  /** Enough of the credential for its owner to know the token by. */
  hint?(credential: Credential): string;
  verify(credential: Credential, proof: string, now: number, ceremony?: Ceremony): Promise<Checked>;
}
