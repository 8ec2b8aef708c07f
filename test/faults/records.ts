// What the clients and the saboteur note for themselves. Times are epoch milliseconds.

interface Assertion {
  readonly digest: string;
  readonly classRef: string;
  readonly nameId: string;
}

/** One login, as its user and its SP saw it. */
export interface Visit {
  readonly requestId: string;
  readonly nameId: string;
  readonly requiredLevel: number;
  /** Nothing stands in its way: its user has a good token and an unused code. */
  readonly isEntitled: boolean;
  readonly startedAt: number;
  endedAt: number;
  /** `lost`: a page told the user to start again. `stuck`: it never came to an end. */
  ending: 'assertion' | 'refusal' | 'lost' | 'stuck';
  /** The gateway sent the browser on to the IdP. */
  wasAccepted: boolean;
  wasPrompted: boolean;
  code?: { readonly value: string; readonly sentAt: number };
  readonly assertions: Assertion[];
  /** Error pages, by their code, and broken connections. */
  readonly setbacks: string[];
  /** Replies that would leave a user at a loss. */
  readonly unclear: string[];
}

interface Revocation {
  readonly tokenId: string;
  readonly acknowledgedAt: number;
  readonly failedTries: number;
}

/** What a fault may cost a login: nothing, an error and a new try, or the login. */
export type Cost = 'nothing' | 'retry' | 'login';

export interface Episode {
  readonly name: string;
  readonly mayCost: Cost;
  /** The 15 s bound holds for it. */
  readonly isKill: boolean;
  readonly startedAt: number;
  /** Every process was ready again, and every login from the time of the fault had ended. */
  readonly endedAt: number;
}

export interface Records {
  readonly visits: Visit[];
  readonly revocations: Revocation[];
  readonly episodes: Episode[];
  /** The ids of events that the suite made up. */
  readonly forged: string[];
}

export function during({ startedAt, endedAt }: Episode, visits: readonly Visit[]): Visit[] {
  return visits.filter((visit) => visit.startedAt <= endedAt && visit.endedAt >= startedAt);
}
