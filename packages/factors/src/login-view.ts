// Puts a factor's declarations in the form that the login pages take.
import type { CodePromptView, Language, TokenView } from '@stile/pages';
import type { BuiltInFactor, TypedCodeFactor } from './factor.ts';

/** `ending` is the last characters of the factor's hint. */
export function describeToken(
  { names, icon, messages }: BuiltInFactor,
  language: Language,
  ending?: string,
): Pick<TokenView, 'typeName' | 'icon' | 'hint'> {
  return { typeName: names[language], icon, hint: ending && messages[language].hint?.atLogin(ending) };
}

export function describeCodePrompt(
  { input, messages }: TypedCodeFactor,
  language: Language,
): Pick<CodePromptView, 'input' | 'wording'> {
  return { input, wording: messages[language].login };
}
