import type { FirstFactor, Request } from '@stile/assurance';
import type { EventOf, EventOn, Outcome } from '@stile/events';
import type { Attribute, AuthnRequest, NameId, UpstreamAssertion } from '@stile/saml';
import type { PromptFields } from './prompt-fields.ts';

/** Enough to answer the SP, and to know the browser again. */
export interface ReturnContext {
  readonly request: Request;
  readonly acsUrl: string;
  readonly relayState?: string;
  /** A hash of the browser's cookie. */
  readonly browser: string;
  /** The service behind a Second Factor Only SP, by lower-case language tag, if its request names one. */
  readonly serviceNames?: Readonly<Record<string, string>>;
  readonly adfs?: AdfsReturn;
}

/** What the ADFS plug-in needs back, and where. */
export interface AdfsReturn {
  readonly action: string;
  readonly context: string;
  readonly authMethod: string;
}

export interface LoginRequest extends ReturnContext, Pick<AuthnRequest, 'subject' | 'nameIdPolicy'> {
  readonly time: number;
  readonly traceparent: string;
  /** The cookie that remembers a second factor. Only loa-decision can open it. */
  readonly remembered?: string;
  /** Whom the fallback provider is asked for, if a Second Factor Only request names someone. */
  readonly fallbackSubject?: string;
}

/** What the assertion will say of the user. */
export interface Identity extends Pick<UpstreamAssertion, 'sessionNotOnOrAfter' | 'proxyRestriction'> {
  readonly subject: string;
  readonly subjectName: string;
  readonly nameId: NameId;
  readonly attributes: readonly Attribute[];
  readonly authorities: readonly string[];
}

/** A refusal that the user is shown first. Until the front removes this, the signer holds the Response back. */
export interface Explanation {
  readonly reason: 'no-token' | 'token-too-weak' | 'token-disabled' | 'level-unavailable';
  /** The event that was refused. Sending it again has the Response signed, with the time of that moment. */
  readonly cause: EventOn<'requests'>;
}

/** The fields of a login's session, by writer. Each is sealed on its own, so that writers need not agree. */
export interface LoginFields extends PromptFields {
  // protocol-front
  readonly start: LoginRequest;
  readonly identity: Identity;
  /** The last event that the front sent, kept so that it can be sent again. */
  readonly pending: { readonly event: EventOn<'requests'>; readonly since: number };
  readonly [event: `resent ${string}`]: true;
  readonly delivered: true;

  // loa-decision
  readonly explanation: Explanation;
  readonly remember: { readonly cookie: string; readonly seconds: number };
  readonly 'private case': { readonly request: Request; readonly firstFactor: FirstFactor | null };
  readonly [step: `private step ${string}`]: EventOn<'decisions'>;
  readonly 'private outcome': Outcome;

  // response-signer
  /** The XML. */
  readonly response: string;
  /** The Response is a failure. */
  readonly refused: true;
  /** Why the SP cannot be answered. */
  readonly failed: { readonly code: string; readonly message: string };
  readonly 'private issued': EventOf<'ResponseIssued'>;
}
