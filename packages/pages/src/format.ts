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

/** Like "in 30 seconds". Rounded up, so that whoever waits this long has waited enough. */
export function formatWait(seconds: number, language: Language): string {
  const format = new Intl.RelativeTimeFormat(MESSAGES[language].locale);
  return seconds < 120 ? format.format(Math.ceil(seconds), 'second') : format.format(Math.ceil(seconds / 60), 'minute');
}
