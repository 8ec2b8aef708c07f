// Bounds on one subject's stream, whatever the policy says. Every decision about a subject reads all of their tokens.
import { type Assurance, liveTokens } from '@stile/assurance';
import { listKnownTokens } from '../queries/subjects.ts';

/** The highest `tokenLimit` that a policy can set. */
const MAX_LIVE_TOKENS = 100;
/** Revoked tokens stay in the stream, so they count too, until their owner is forgotten. */
const MAX_TOKENS_EVER = 1000;

export interface Excess {
  /** The index of the first token that does not fit. */
  readonly index: number;
  readonly code: 'token-limit' | 'token-history-full';
  readonly message: string;
}

/** How many more tokens fit under each limit, once `ending` live ones are revoked. Negative if already exceeded. */
export function roomForTokens(user: Assurance, ending = 0): { readonly live: number; readonly ever: number } {
  return {
    live: MAX_LIVE_TOKENS - liveTokens(user).length + ending,
    ever: MAX_TOKENS_EVER - listKnownTokens(user).length,
  };
}

/** A token that the stream already holds takes no room, so a list can always be imported again. */
export function findExcess(
  user: Assurance,
  tokens: readonly { readonly id: string }[],
  ending = 0,
): Excess | undefined {
  const known = new Set(user.tokens.map(({ id }) => id));
  const added = tokens.flatMap(({ id }, index) => (known.has(id) ? [] : [index]));
  const { live, ever } = roomForTokens(user, ending);
  const index = added[Math.max(0, Math.min(live, ever))];
  if (index === undefined) return undefined;
  const total = (room: number, limit: number): string =>
    `${limit - room + added.length} tokens (${limit - room} in the log, ${added.length} new), and the limit is ${limit}`;
  if (live <= ever) {
    const message = `This subject would hold ${total(live, MAX_LIVE_TOKENS)}. Check the subject, or revoke some first.`;
    return { index, code: 'token-limit', message };
  }
  const message = `This subject would have had ${total(ever, MAX_TOKENS_EVER)}, revoked ones included. stile forget starts the count again.`;
  return { index, code: 'token-history-full', message };
}
