import { counted, duration, explain, isReference, type Narrative, plainTime, type TokenView } from '@stile/analysis';
import { StileError } from '@stile/errors';
import { printable } from '../output.ts';
import { findPseudonym, type Naming, NEEDS_SUBJECT_KEY, namerFor } from './names.ts';
import { readSource } from './open.ts';
import { parseLoginFilter } from './scope.ts';
import { describeToken, indented, lines, person, printJson, printParts } from './text.ts';

const NEVER_A_LOGIN =
  "If it is the reference on an error page, that request was refused before it became a login, so no event has it: the front's own log has a line with this reference.";

export async function explainLog(what: string, options: Naming & { readonly limit: number }): Promise<void> {
  const text = what.trim();
  if (text === '') throw new StileError('nothing-to-explain', 'Give a login id, a request ID, a reference or a user.');
  const scope = parseLoginFilter(options);
  const pseudonym = await findPseudonym(what, options);
  const found = await readSource(options, (source) =>
    explain(source, scope, { text, pseudonym, limit: options.limit }),
  );
  const { matches } = found;
  const named = await namerFor(options, [found.user ?? [], found.logins].flat());
  const [user, logins] = [found.user && named(found.user), found.logins.map(named)];
  if (options.json) await printJson({ matches, user, logins });

  if (matches === 0 && user === null) {
    const isNarrowed = Object.values(scope).some((part) => part !== undefined);
    const hint = pseudonym === undefined ? NEEDS_SUBJECT_KEY : 'Names and request IDs are compared exactly.';
    const fault = `No login matches ${printable(text)}${isNarrowed ? ' within these filters' : ''}.`;
    throw new StileError('login-unknown', `${fault} ${isReference(text) ? NEVER_A_LOGIN : hint}`);
  }
  if (options.json) return;
  await printParts([
    user !== null &&
      lines(`User ${person(user)} has ${counted(matches, 'login')}, and now holds ${holdings(user.tokens)}.`),
    ...logins.map(tell),
    matches > logins.length && `These are the latest ${logins.length} of ${matches}. --limit shows more.`,
  ]);
}

function holdings(tokens: readonly TokenView[]): string {
  return tokens.length === 0 ? 'no token' : tokens.map((token) => `token ${describeToken(token)}`).join('; ');
}

function tell(story: Narrative & { readonly name?: string | null }): string {
  const { sp, spName, institution, tokens, subject } = story;
  const held = tokens?.length === 0 ? ['none'] : (tokens?.map(describeToken) ?? []);
  const facts = [
    ['Service', spName === null ? sp : `${spName}, ${sp}`],
    ['User', subject && `${person(story)}${institution === null ? '' : `, of ${institution}`}`],
    ['Request ID', story.requestId],
    ['Asked', story.asked],
    ['Rule', story.rule?.text],
    ...held.map((token, index) => [index === 0 ? 'Tokens then' : '', token]),
    ['Remedy', story.remedy],
    ...story.findings.map(({ message }) => ['Mismatch', message]),
  ].filter((row): row is string[] => typeof row[1] === 'string');
  const steps = story.steps.map(({ time, tookMs, text }) => [
    time.slice(11, 23),
    (tookMs === null ? '' : `+${duration(tookMs)}`).padStart(8),
    text,
  ]);
  const title = `Login ${story.login}, ${plainTime(story.began)} UTC${story.generated ? ' (generated)' : ''}`;
  return [lines(title, story.summary), indented(facts), indented(steps)].filter((part) => part.trim()).join('\n\n');
}
