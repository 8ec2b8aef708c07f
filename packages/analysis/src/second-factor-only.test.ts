import { indexPolicy } from '@stile/assurance';
import { expect, test } from 'vitest';
import { buildNarrative } from './explain/narrative.ts';
import { toLoginRow } from './logins/row.ts';
import { walkLogins } from './logins/walk.ts';
import { computeFigures } from './report/figures.ts';
import { Chronicle, NOOR, policyWith, SAM, VERA, WIKI } from './testing/past.ts';
import { whatIf } from './what-if/what-if.ts';

const ALIAS = 'http://surfconext.nl/assurance/sfo-level1.5';
const rules = (wiki = {}, fallback = true) =>
  policyWith(
    { secondFactorOnly: { subjects: ['*'] }, ...wiki },
    {},
    {
      secondFactorOnly: { aliases: [{ name: ALIAS, level: 1.5 }], fallback: { provider: 'azure' } },
      tokenProviders: { azure: {} },
      institutions: { 'south.example': { fallback } },
    },
  );

const past = new Chronicle(rules());
for (const [who, fallbackInstitution] of [
  [VERA, null],
  [SAM, null],
  [NOOR, 'south.example'],
  [NOOR, null],
]) {
  past.login({ ...who, institution: null }, WIKI, {
    request: { classes: [ALIAS], secondFactorOnly: { fallbackInstitution } },
  });
}

async function each(view, filter = {}) {
  const found = [];
  await walkLogins(past.source, filter, (login, context) => void found.push(view(login, context)));
  return found.sort((one, other) => one.began.localeCompare(other.began));
}

test("a login's institution is its token's, or the fallback's, and no time was spent at an IdP", async () => {
  const shared = { secondFactorOnly: true, upstreamMs: null };
  expect(await each(toLoginRow)).toMatchObject([
    { ...shared, institution: 'north.example', basis: 'token' },
    { ...shared, institution: 'north.example', basis: 'token' },
    { ...shared, institution: 'south.example', basis: 'fallback' },
    { ...shared, institution: null, reason: 'no-token' },
  ]);
  expect(await each(toLoginRow, { institutions: ['north.example'] })).toHaveLength(2);
  expect(await computeFigures(past.source, {})).toMatchObject({ outcomes: { granted: 3, refused: 1 } });
});

test('its story tells the route, the alias and the fallback, and replay agrees', async () => {
  const stories = await each(buildNarrative);
  expect(stories.flatMap(({ findings }) => findings)).toEqual([]);
  expect(stories[2]).toMatchObject({
    asked: `The service asked, by Second Factor Only, for at least level 1.5 (${ALIAS}).`,
    rule: { setBy: 'request' },
    summary: 'Granted at level 1.5, on a second factor given at the fallback provider.',
  });
  expect(stories[2].steps[1].text).toBe('The service named the user itself (Second Factor Only).');
});

test('what-if tries floors and the fallback, and says that it cannot try patterns', async () => {
  const trying = (draft) => whatIf(past.source, {}, { draft: indexPolicy(draft), tokens: 'then', against: 'then' });
  expect(await trying(rules())).toMatchObject({ who: [], subjectsUntried: 0 });
  expect(await trying(rules({ minimumLevel: 2 }))).toMatchObject({ newlyRefused: 2 });
  expect(await trying(rules({}, false))).toMatchObject({ newlyRefused: 1 });
  expect(await trying(rules({ secondFactorOnly: { subjects: [] } }))).toMatchObject({ subjectsUntried: 4 });
});
