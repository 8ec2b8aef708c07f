import { expect, test } from 'vitest';
import { formatWait } from './countdown.ts';
import { chooseLanguage, nameIn } from './language.ts';

test.each([
  [{}, 'en'],
  [{ query: 'nl', cookie: 'en', acceptLanguage: 'en' }, 'nl'],
  [{ query: 'fr', cookie: 'nl', acceptLanguage: 'en' }, 'nl'],
  [{ query: ['nl', 'en'], cookie: 'constructor' }, 'en'],
  [{ acceptLanguage: 'NL-be,en' }, 'nl'],
  [{ acceptLanguage: 'de, en;q=0.5, nl ; q=0.8' }, 'nl'],
  [{ acceptLanguage: 'nl;q=0, fr' }, 'en'],
  [{ acceptLanguage: 'nl;q=much,;;,*' }, 'en'],
])('%j is answered in %s', (preferences, language) => {
  expect(chooseLanguage(preferences)).toBe(language);
});

test.each([
  [{ en: 'Grades', 'nl-NL': 'Cijfers' }, 'Cijfers'],
  [{ 'nl-BE': 'Punten', nl: 'Cijfers' }, 'Cijfers'],
  [{ de: 'Noten', 'en-GB': 'Marks', nl: ' ' }, 'Marks'],
  [{ de: 'Noten' }, 'Noten'],
  [{}, undefined],
])('of %j, a Dutch reader gets %j', (names, name) => {
  expect(nameIn(names, 'nl')).toBe(name);
});

test('a wait is rounded up', () => {
  expect(formatWait(0.2, 'en')).toBe('in 1 second');
  expect(formatWait(121, 'nl')).toBe('over 3 minuten');
});
