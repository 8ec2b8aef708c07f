import type { TypedCodeFactor, Verification } from '@stile/factors';
import type { Language } from '@stile/pages';

/** Why a code was not accepted, in the factor's words. A code that matched can only have been refused as used. */
export function describeTypedCodeProblem(
  factor: TypedCodeFactor,
  verification: Verification,
  language: Language,
): string {
  const { problems } = factor.messages[language];
  if (verification.result === 'matched') return problems.replayed;
  const isOtherToken = verification.result === 'wrong' && verification.isOtherToken;
  return problems[isOtherToken ? 'otherToken' : verification.result] ?? problems.wrong;
}
