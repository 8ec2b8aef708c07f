import type { FirstFactor, ProofResult, Request } from '@stile/assurance';
import type { EventOf, EventOn, Outcome } from '@stile/events';
import type { Attribute, AuthnRequest, NameId, UpstreamAssertion } from '@stile/saml';

/** Enough to answer the SP, and to know the browser again. */
export interface WayBack {
  readonly request: Request;
  readonly acsUrl: string;
  readonly relayState?: string;
  /** A hash of the browser's cookie. */
  readonly browser: string;
}

export interface Start extends WayBack, Pick<AuthnRequest, 'subject' | 'nameIdPolicy'> {
  readonly time: number;
  readonly traceparent: string;
  /** The cookie that remembers a second factor. Only loa-decision can open it. */
  readonly remembered?: string;
}

/** What the assertion will say of the user. */
export interface Identity extends Pick<UpstreamAssertion, 'sessionNotOnOrAfter' | 'proxyRestriction'> {
  readonly subject: string;
  readonly subjectName: string;
  readonly nameId: NameId;
  readonly attributes: readonly Attribute[];
  readonly authorities: readonly string[];
}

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

/** A refusal that the user is shown first. Until the front removes this, the signer holds the Response back. */
export interface Explanation {
  readonly reason: 'no-token' | 'token-too-weak' | 'token-disabled' | 'level-unavailable';
  /** The event that was refused. Sending it again has the Response signed, with the time of that moment. */
  readonly cause: EventOn<'requests'>;
}

/** The fields of a login's session, by writer. Each is sealed on its own, so that writers need not agree. */
export interface LoginFields {
  // protocol-front
  readonly start: Start;
  readonly identity: Identity;
  /** The last event that the front sent, kept so that it can be sent again. */
  readonly pending: { readonly event: EventOn<'requests'>; readonly since: number };
  readonly [event: `resent ${string}`]: true;
  readonly [attempt: `attempt ${number}`]: true;
  readonly proof: { readonly attempt: number; readonly value: string };
  readonly delivered: true;

  // loa-decision
  readonly prompt: Prompt;
  readonly explanation: Explanation;
  /** Replaced with every prompt, so it counts once. */
  readonly 'private challenge': { readonly attempt: number; readonly value: string; readonly request: string };
  readonly remember: { readonly cookie: string; readonly seconds: number };
  readonly 'private case': { readonly request: Request; readonly firstFactor: FirstFactor | null };
  readonly [step: `private step ${string}`]: EventOn<'decisions'>;
  readonly 'private outcome': Outcome;

  // response-signer
  /** The XML. */
  readonly response: string;
  /** Why the SP cannot be answered. */
  readonly failed: { readonly code: string; readonly message: string };
  readonly 'private issued': EventOf<'ResponseIssued'>;
}
