import type { CodeWording } from '@stile/pages';

/** A token type's own words, in one language. */
export interface FactorMessages {
  /** One line about the type, where self-service offers it. */
  readonly offer: string;
  /** Words for the factor's `hint`. A login page gets only its last characters, and the portal all of it. */
  readonly hint?: { atLogin(ending: string): string; inPortal(hint: string): string };
}

/** The pages of a typed code serve several types, so each type brings its words for them. */
export interface TypedCodeMessages extends FactorMessages {
  readonly login: CodeWording;
  readonly enrolment: { readonly title: string; readonly lead: string; readonly nameHint?: string };
  /** What the desk asks of the user, to see that they hold the token. */
  readonly vetting: string;
  /** The label of the field for the code, in self-service and at the desk. */
  readonly field: string;
  /** For self-service and the desk. */
  readonly problems: Readonly<
    Record<'malformed' | 'wrong' | 'replayed', string> &
      Partial<Record<'unavailable' | 'otherToken' | 'duplicate', string>>
  >;
}
