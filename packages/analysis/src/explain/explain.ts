import { compareText, TopN } from '../collections.ts';
import type { Login } from '../logins/login.ts';
import { type History, walkLogins } from '../logins/walk.ts';
import type { LoginFilter, Source } from '../source/source.ts';
import { describeTokens, type TokenView } from '../view.ts';
import { buildNarrative, type Narrative } from './narrative.ts';

export interface Query {
  /** A login's id, the reference on an error page, an SP's request ID, or a pseudonym. */
  readonly text: string;
  /** The pseudonym of `text`, in case it is a user's name. */
  readonly pseudonym?: string;
  readonly limit: number;
}

export interface Explanation {
  readonly matches: number;
  /** If a user was asked for: their tokens at the end of the log. */
  readonly user: { readonly subject: string; readonly tokens: readonly TokenView[] } | null;
  /** The latest first. */
  readonly logins: readonly Narrative[];
}

/** As on an error page: the first 12 digits of a login's id, or more of it. */
export function isReference(text: string): boolean {
  return /^[0-9a-f]{12,32}$/i.test(text);
}

export async function explain(
  source: Source,
  filter: LoginFilter,
  { text, pseudonym, limit }: Query,
): Promise<Explanation> {
  const reference = isReference(text) ? text.toLowerCase() : undefined;
  const subjects = [reference, pseudonym].filter((each) => each !== undefined);
  const candidates = await loginsThatMention([text, ...subjects], source, filter);
  const isReferenced = (id: string): boolean => reference !== undefined && id.startsWith(reference);
  const isTheirs = ({ subject }: Login): boolean => subject !== null && subjects.includes(subject);

  let matches = 0;
  let subject: string | null = null;
  const latest = new TopN<Narrative>(limit, (one, other) => compareText(other.began, one.began));
  const only = (id: string): boolean => isReferenced(id) || candidates.has(id);
  const history = await walkLogins(source, { ...filter, only }, (login, history) => {
    if (isTheirs(login)) subject = login.subject;
    else if (!isReferenced(login.id) && login.requestId !== text) return;
    matches++;
    latest.add(buildNarrative(login, history));
  });
  const user = describeUser(subject ?? subjects.find((each) => history.users.streams.has(each)), history);
  return { matches, user, logins: latest.items };
}

/** Avro stores text as it is, so a search of the bytes finds the few logins that are worth decoding. */
async function loginsThatMention(
  texts: readonly string[],
  source: Source,
  { since }: LoginFilter,
): Promise<Set<string>> {
  const sought = [...new Set(texts)].map((text) => Buffer.from(text));
  const logins = new Set<string>();
  for await (const records of source.records('requests', since)) {
    for (const { key, value } of records) if (sought.some((bytes) => value?.includes(bytes))) logins.add(key);
    source.progress('Searching', records.length);
  }
  return logins;
}

function describeUser(subject: string | undefined, { users, policies }: History): Explanation['user'] {
  if (subject === undefined) return null;
  const user = users.at(subject, Infinity);
  return { subject, tokens: describeTokens(user, policies.at(Infinity)?.policy, users.disabledTokens(user, Infinity)) };
}
