import { walkLogins } from '../logins/walk.ts';
import {
  type AnalysedTopic,
  isWithin,
  LOGIN_TOPICS,
  type LoginFilter,
  passes,
  type Source,
  type Stored,
} from '../source/source.ts';

const CONTEXT_TOPICS = ['policy', 'assurance', 'usage'] as const;

export type TakeEvents = (batch: readonly Stored[]) => void | Promise<void>;

/**
 * Gives the events in a scope as they are stored, copies included. For `replay`, it reads effects before causes, and
 * the window leaves the history of tokens and policy whole, since decisions in the window rest on it.
 */
export async function selectEvents(
  source: Source,
  scope: LoginFilter,
  purpose: 'reading' | 'replay',
  take: TakeEvents,
): Promise<void> {
  const copy = async (topic: AnalysedTopic, isWanted: (stored: Stored) => boolean = () => true): Promise<void> => {
    const isWhole = purpose === 'replay' && CONTEXT_TOPICS.some((each) => each === topic);
    const window = isWhole ? {} : scope;
    for await (const batch of source.read(topic, window.since)) {
      await take(batch.filter((stored) => isWithin(stored.event.time, window) && isWanted(stored)));
    }
  };

  if (scope.sps === undefined && scope.institutions === undefined) {
    const inOrder = [...CONTEXT_TOPICS, ...LOGIN_TOPICS.toReversed()];
    for (const topic of purpose === 'replay' ? inOrder.toReversed() : inOrder) await copy(topic);
    return;
  }

  // Only a whole login says whose it is. Other people's tokens stay out of a filtered export.
  const subjects = new Set<string | null>();
  const { users } = await walkLogins(source, scope, (login) => {
    subjects.add(login.subject);
    return take(login.stored);
  });
  const tokenIds = new Set<string>();
  for (const [subject, versions] of users.streams) {
    const tokens = versions.at(-1)?.user.tokens ?? [];
    const isMember = scope.sps === undefined && tokens.some((token) => passes(token.institution, scope.institutions));
    if (isMember) subjects.add(subject);
    if (subjects.has(subject)) for (const { id } of tokens) tokenIds.add(id);
  }
  await copy('usage', ({ event }) => 'tokenId' in event && tokenIds.has(event.tokenId ?? ''));
  await copy('assurance', ({ event }) => 'subject' in event && subjects.has(event.subject));
  await copy('policy');
}
