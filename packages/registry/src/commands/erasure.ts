import { type Assurance, liveTokens } from '@stile/assurance';
import { IDENTITY } from '@stile/projections';
import { covers } from '../permissions.ts';
import { ALL, isKnown, listKnownTokens } from '../queries/subjects.ts';
import { type Principal, requireInstitutionScope, type SubjectContext } from './administration.ts';
import { type Command, NO_CHANGE } from './command.ts';
import { refuseIf } from './rejection.ts';

/** An erasure or export covers the whole person, so the caller needs the scope for each of that person's institutions. */
export function requireWholePerson(
  principal: Principal,
  aggregate: SubjectContext,
  scope: 'people:erase' | 'people:export',
): void {
  const { user } = aggregate;
  const allowed = requireInstitutionScope(principal, aggregate, scope);
  const affiliations = isKnown(user) ? [...listKnownTokens(user), ...(user.roles ?? [])] : user.tokens;
  const covered = affiliations.filter(({ institution }) => covers(allowed, institution));
  refuseIf(covered.length === 0 && !allowed.includes(ALL) && 'person-unknown');
  refuseIf(covered.length < affiliations.length && 'not-allowed');
}

/** Idempotent: a second run writes no event, and erases whatever an interrupted first run left behind. */
export function forget(principal: Principal): Command {
  return (aggregate) => {
    const { user } = aggregate;
    requireWholePerson(principal, aggregate, 'people:erase');
    // A registration that was cut short has stored its items, and no event.
    refuseIf(user.version === 0 && aggregate.items().length === 0 && 'person-unknown');
    return { facts: user.forgottenAt === user.version ? [] : [{ type: 'SubjectForgotten' }], erase: aggregate.items() };
  };
}

/** Topics have no order among them, so an item can reach a view after the erasure that should have listed it. */
export const eraseLateItems: Command = ({ user, items }) =>
  user.forgottenAt === user.version ? { facts: [], erase: items() } : NO_CHANGE;

/** Whether the subject needs this item now. A note is never needed: only an event's mention keeps it. */
export function belongsTo(user: Assurance, item: string): boolean {
  if (item === IDENTITY) return isKnown(user);
  return (
    item === user.recovery?.setId || item === user.credential?.id || liveTokens(user).some(({ id }) => id === item)
  );
}
