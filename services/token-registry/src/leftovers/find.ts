// A command stores items before its events, and erases items after them. If it is killed in between, items stay that
// the subject's stream does not account for.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Assurance } from '@stile/assurance';
import { type EventOn, isId } from '@stile/events';
import { type AssuranceView, IDENTITY, type Journal } from '@stile/journal';
import { belongsTo } from '../commands/erasure.ts';
import { APPOINTED } from '../migration/administrators.ts';

/** An item that no event accounts for may be that of a command which is still running, until it is this old. */
export const IN_FLIGHT_MS = 10 * 60_000;

export interface Leftover {
  readonly topic: 'personal' | 'usage';
  readonly subject: string;
  /** In `usage`, a token's id. */
  readonly item: string;
  /** `ended`: its token, recovery codes or credential were revoked. `unclaimed`: no event names it. */
  readonly cause: 'forgotten' | 'ended' | 'unclaimed';
}

/** The items of one subject that they do not need now, and what their stream says of those. */
interface Suspects {
  /** When each was appended. */
  readonly items: Map<string, number>;
  forgottenTime?: number;
  ended?: string[];
}

/** Reads `personal` and `assurance` once. It passes over every subject whose stream cannot be trusted. */
export async function findLeftovers(journal: Journal, view: AssuranceView, signal?: AbortSignal): Promise<Leftover[]> {
  const pause = (): Promise<void> => nextTurn(undefined, { signal });
  const began = Date.now();
  await view.catchUp();
  const suspects = await findSuspects(journal, view, pause);
  // Read second, so that it holds the events of every command that had finished by then.
  for await (const batch of suspects.size > 0 ? journal.log.read('assurance') : []) {
    for (const { event } of await journal.decode<'assurance'>(batch.filter(({ key }) => suspects.has(key)))) {
      const own = event && suspects.get(event.subject);
      if (event && own) account(own, event, view.user(event.subject)?.forgottenAt ?? 0);
    }
    await pause();
  }

  const usage = findUsage(view);
  await view.catchUp();
  const items = [...suspects].flatMap(([subject, own]) =>
    [...own.items].flatMap(([item, storedAt]): Leftover[] => {
      const user = view.user(subject);
      if (user === undefined || view.sealed(subject, item) === undefined || !isSuspect(user, item)) return [];
      const cause = causeOf(user, own, item, storedAt, began);
      return cause ? [{ topic: 'personal', subject, item, cause }] : [];
    }),
  );
  return [...items, ...usage.filter(({ item }) => hasUsage(view, item))];
}

/** An item with another kind of name is of a later version, which knows best when it ends. */
function isSuspect(user: Assurance, item: string): boolean {
  return item === IDENTITY ? user.version === (user.forgottenAt ?? 0) : isId(item) && !belongsTo(user, item);
}

async function findSuspects(
  journal: Journal,
  view: AssuranceView,
  pause: () => Promise<void>,
): Promise<Map<string, Suspects>> {
  const suspects = new Map<string, Suspects>();
  for await (const batch of journal.log.read('personal')) {
    for (const { key, value, timestamp } of batch) {
      const [subject = '', item = ''] = key.split(/:(.*)/s);
      const user = value === null ? undefined : view.user(subject);
      // Kafka keeps an erased item's record until it compacts.
      if (user === undefined || !isSuspect(user, item) || view.sealed(subject, item) === undefined) continue;
      const own: Suspects = suspects.get(subject) ?? { items: new Map() };
      suspects.set(subject, own);
      own.items.set(item, timestamp);
    }
    await pause();
  }
  return suspects;
}

function account(own: Suspects, event: EventOn<'assurance'>, forgottenAt: number): void {
  if (event.type === 'SubjectForgotten' && event.version === forgottenAt) own.forgottenTime ??= event.time;
  if (event.version <= forgottenAt) return;
  if ('note' in event && event.note !== null) own.items.delete(event.note);
  if (event.type === 'RoleGranted') own.items.delete(APPOINTED);
  const issued = 'setId' in event ? event.setId : 'credentialId' in event ? event.credentialId : undefined;
  if (issued !== undefined && own.items.has(issued)) own.ended = [...(own.ended ?? []), issued];
}

function causeOf(
  user: Assurance,
  { forgottenTime = -Infinity, ended }: Suspects,
  item: string,
  storedAt: number,
  now: number,
): Leftover['cause'] | undefined {
  const token = user.tokens.find(({ id }) => id === item);
  if (token?.forgotten || storedAt <= forgottenTime) return 'forgotten';
  if (token !== undefined || ended?.includes(item)) return 'ended';
  // A time in the future is from a clock that has been corrected since.
  return Math.abs(now - storedAt) > IN_FLIGHT_MS ? 'unclaimed' : undefined;
}

function hasUsage(view: AssuranceView, tokenId: string): boolean {
  return view.usage(tokenId).sequence > 0 || view.usageDamage(tokenId) !== undefined;
}

/** A revoked token keeps its last use, unless that is unreadable: no unlock can replace it any more. */
function findUsage(view: AssuranceView): Leftover[] {
  const found: Leftover[] = [];
  for (const [subject, { tokens }] of view.users()) {
    for (const { id, state, forgotten } of tokens) {
      if (forgotten ? hasUsage(view, id) : state === 'revoked' && view.usageDamage(id) !== undefined)
        found.push({ topic: 'usage', subject, item: id, cause: forgotten ? 'forgotten' : 'ended' });
    }
  }
  return found;
}
