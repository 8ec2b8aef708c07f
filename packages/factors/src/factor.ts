// What a token type declares. The rest of Stile branches on these declarations, and never on a type's name.
import type { Level, Verdict } from '@stile/assurance';
import type { Settings } from '@stile/config';
import type { Catalogue, CodeInput, IconName } from '@stile/pages';
import type { CodeMessage, CodeSender, FaultLogger, Validator } from './external/clients.ts';
import type { FactorMessages, TypedCodeMessages } from './messages.ts';

/** A token type. `kind` says how the user is prompted. Single use and throttling are not a factor's concern. */
export type Factor = BuiltInFactor | ProviderFactor;
export type BuiltInFactor = TypedCodeFactor | SentCodeFactor | PasskeyFactor;

/** The token shows or types a code, and the user submits it. */
export interface TypedCodeFactor extends BuiltIn {
  readonly kind: 'typed-code';
  readonly input: CodeInput;
  readonly enrolment: EnrolmentMethod;
  readonly messages: Catalogue<TypedCodeMessages>;
  /** Present if an external service checks the codes. Gives undefined if the settings name none. */
  connect?(settings: Settings, logger: FaultLogger): Validator | undefined;
}

/** Stile sends a code to the token's identifier, and the user submits it. */
export interface SentCodeFactor extends BuiltIn {
  readonly kind: 'sent-code';
  newCode(): string;
  writeMessage(message: CodeMessage): string;
  /** The identifier in its stored form, or undefined if nothing can be sent to what the user wrote. */
  parseRecipient(written: string): string | undefined;
  /** Gives undefined if the settings name no carrier. */
  connect(settings: Settings, logger: FaultLogger): CodeSender | undefined;
}

/** The browser has the token sign a challenge, by WebAuthn. */
export interface PasskeyFactor extends BuiltIn {
  readonly kind: 'passkey';
  /** For `navigator.credentials.get()`, as JSON. */
  requestOptions(credential: Credential, challenge: string): object;
}

/** The user is redirected to a token provider that the policy describes, and it vouches for the token by SAML. */
export interface ProviderFactor extends Common {
  readonly kind: 'provider';
}

interface BuiltIn extends Common {
  /** Its name in the policy, in token lists and in the log. It can never change. */
  readonly type: string;
  readonly names: Catalogue<string>;
  /** What a vetted token gives, unless the policy's `tokenLevels` says otherwise. */
  readonly defaultLevel: Level;
  /** No provider may take this type's name. Leave it out of a new type, since a policy may use the name already. */
  readonly reservesName?: true;
  /** The desk can find the owner by the token's identifier. */
  readonly isSearchable?: true;
  /** Present if the counter of a match is a time step. Gives the steps whose codes are valid at a moment. */
  timeSteps?(now: number): { readonly current: number; readonly last: number };
}

interface Common {
  readonly icon: IconName;
  /** Self-service lists the lowest rank first: the type that is hardest to phish or to intercept. */
  readonly rank: number;
  readonly messages: Catalogue<FactorMessages>;
  readonly requires?: RequiredSettings;
  /** Present if some settings rule out new tokens, while those that exist keep working. */
  canEnrol?(settings: Settings): boolean;
  importToken(row: ImportRow): ImportResult;
  /** Enough of the credential for its owner to know the token by. */
  hint?(credential: Credential): string;
  verify(credential: Credential, proof: string, now: number, context?: ProofContext): Promise<Verification>;
}

/** A section of stile.yaml without which no token of the type works. */
export interface RequiredSettings {
  readonly section: keyof Settings;
  /** Completes "Set it in the settings, or …". */
  readonly otherwise: string;
  /** Names the external service for `stile check`. */
  describeService(settings: Settings): string;
}

/** How a user adds a typed-code token in self-service. In both ways, a first code must verify. */
export type EnrolmentMethod =
  | { readonly kind: 'shared-secret'; provision(account: Account): SharedSecret }
  | { readonly kind: 'identified-by-code'; identify(code: string): string | undefined };

export interface Account {
  readonly issuer: string;
  readonly name: string;
  /** 256 secret bits in hexadecimal, which stay the same when the page is reloaded. */
  readonly seed: string;
}

/** The user scans `uri` as a QR code, or types `key`. */
export interface SharedSecret {
  readonly credential: Credential;
  readonly uri: string;
  readonly key: string;
}

/** What a proof is checked against. Plain JSON, and only ever stored sealed. */
export type Credential = Readonly<Record<string, string>>;

export interface Enrolment {
  readonly credential: Credential;
  /** What its owner calls the token. */
  readonly label?: string;
}

/** The two columns of a token list that depend on the type. */
export interface ImportRow {
  readonly identifier?: string;
  readonly secret?: string;
}

/** A fault never quotes the row, which may hold a secret. */
export type ImportResult =
  { readonly kind: 'valid'; readonly enrolment: Enrolment } | { readonly kind: 'invalid'; readonly fault: string };

/** What a proof is checked against besides the credential. No proof matches if a member that its type needs is absent. */
export interface ProofContext {
  /** A passkey's challenge in base64url, or the code that was sent. The caller sees to it that it counts once. */
  readonly challenge?: string;
  /** The origin of the page that prompted. */
  readonly origin?: string;
  /** Whom a token provider named, in an answer that the caller has verified. */
  readonly asserted?: string;
  /** The counter of the last accepted proof, so that a used code can be told from a wrong one. */
  readonly lastCounter?: number | null;
  /** What the factor's `connect` gave. */
  readonly validator?: Validator;
}

/** `unavailable` says nothing of the proof: the service that checks it gave no answer that can be trusted. */
export type Verification = (Verdict & { readonly isOtherToken?: true }) | { readonly result: 'unavailable' };
