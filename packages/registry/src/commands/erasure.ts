import { type Assurance, liveTokens } from '@stile/assurance';
import { IDENTITY } from '@stile/projections';
import { covers } from '../permissions.ts';
import { ALL, isKnown, listKnownTokens } from '../queries/subjects.ts';
import { type Principal, requireInstitutionScope, type SubjectContext } from './administration.ts';
import { type Command, NO_CHANGE } from './command.ts';
import { refuseIf } from './rejection.ts';

/** An erasure or an export is of a whole person, so the caller must reach every institution that they have to do with. */
export function requireWholePerson(
  official: Principal,
  holder: SubjectContext,
  scope: 'people:erase' | 'people:export',
): void {
  const { user } = holder;
  const reach = requireInstitutionScope(official, holder, scope);
  const ties = isKnown(user) ? [...listKnownTokens(user), ...(user.roles ?? [])] : user.tokens;
  const reached = ties.filter(({ institution }) => covers(reach, institution));
  refuseIf(reached.length === 0 && !reach.includes(ALL) && 'person-unknown');
  refuseIf(reached.length < ties.length && 'not-allowed');
}

/** A second run writes no event, and erases what a first that was cut short has left. */
export function forget(official: Principal): Command {
  return (holder) => {
    const { user } = holder;
    requireWholePerson(official, holder, 'people:erase');
    // A registration that was cut short has stored its items, and no event.
    refuseIf(user.version === 0 && holder.items().length === 0 && 'person-unknown');
    return { facts: user.forgottenAt === user.version ? [] : [{ type: 'SubjectForgotten' }], erase: holder.items() };
  };
}

/** Topics have no order among them, so an item can reach a view after the erasure that should have listed it. */
export const eraseRemains: Command = ({ user, items }) =>
  user.forgottenAt === user.version ? { facts: [], erase: items() } : NO_CHANGE;

/** Whether the subject needs this item now. A note is never needed: only an event's mention keeps it. */
export function belongsTo(user: Assurance, item: string): boolean {
  if (item === IDENTITY) return isKnown(user);
  return (
    item === user.recovery?.setId || item === user.credential?.id || liveTokens(user).some(({ id }) => id === item)
  );
}
