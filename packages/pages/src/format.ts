import { MESSAGES } from './messages/index.ts';
import type { Language } from './views.ts';

const dateFormats: Partial<Record<Language, Intl.DateTimeFormat>> = {};

/** In UTC, since the server does not know the reader's zone. */
export function formatDate(time: number, language: Language): string {
  dateFormats[language] ??= new Intl.DateTimeFormat(MESSAGES[language].locale, {
    dateStyle: 'medium',
    timeZone: 'UTC',
  });
  return dateFormats[language].format(time);
}
