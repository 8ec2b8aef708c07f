import type { Language } from './views.ts';

/** Each language, as its speakers call it. */
export const LANGUAGE_NAMES: Readonly<Record<Language, string>> = { en: 'English', nl: 'Nederlands' };
export const LANGUAGES = Object.keys(LANGUAGE_NAMES) as readonly Language[];

export interface LanguagePreferences {
  readonly query?: string | undefined;
  readonly cookie?: string | undefined;
  readonly acceptLanguage?: string | undefined;
}

function parseLanguageTag(tag: string | undefined): Language | undefined {
  // A repeated query parameter arrives as an array, whatever its declared type.
  const primary = typeof tag === 'string' ? tag.trim().toLowerCase().split(/[-_]/, 1)[0] : undefined;
  return LANGUAGES.find((language) => language === primary);
}

// RFC 9110 12.5.4: the highest weight wins, and weight 0 means "not this one".
function acceptedLanguage(header: string): Language | undefined {
  let best: Language | undefined;
  let bestWeight = 0;
  for (const range of header.split(',')) {
    const [tag, parameter = 'q=1'] = range.split(';');
    const language = parseLanguageTag(tag);
    const weight = Number(parameter.split('=')[1]);
    if (language !== undefined && weight > bestWeight) [best, bestWeight] = [language, weight];
  }
  return best;
}

/** A choice just made comes before an earlier one, and that before the browser's setting. */
export function chooseLanguage({ query, cookie, acceptLanguage = '' }: LanguagePreferences): Language {
  return parseLanguageTag(query) ?? parseLanguageTag(cookie) ?? acceptedLanguage(acceptLanguage) ?? 'en';
}

/** Picks from names keyed by language tag: this language, else English, else any. A blank name counts as none. */
export function nameIn(names: Readonly<Record<string, string>>, language: Language): string | undefined {
  const given = Object.entries(names).filter(([, name]) => name.trim() !== '');
  const inLanguage = (wanted: Language): [string, string] | undefined =>
    given.find(([tag]) => tag.toLowerCase() === wanted) ?? given.find(([tag]) => parseLanguageTag(tag) === wanted);
  return (inLanguage(language) ?? inLanguage('en') ?? given[0])?.[1];
}
