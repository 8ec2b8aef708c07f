import type { Assurance } from '@stile/assurance';
import type { SubjectKey } from '@stile/keys';
import { IDENTITY, type PersonalItem } from '@stile/projections';
import { ALL, type Command, lacksIdentity, MIGRATED_ROLE_NOTE, NO_CHANGE } from '@stile/registry';
import type { Population } from './population.ts';

export interface AdministratorPlan {
  readonly appointed: readonly string[];
  readonly dismissed: readonly string[];
  /** By subject. */
  readonly commands: ReadonlyMap<string, Command>;
}

function isAdministrator({ roles = [] }: Assurance): boolean {
  return roles.some(({ institution, role }) => institution === ALL && role === 'administrator');
}

/** Makes these people administrators of all institutions. It never undoes a withdrawal or an erasure. */
export function planAdministrators(
  names: readonly string[],
  population: Population,
  subjects: SubjectKey,
): AdministratorPlan {
  const listed = new Map(names.map((name) => [subjects.pseudonymise(name), name]));
  const appointed: string[] = [];
  const dismissed: string[] = [];
  const commands = new Map<string, Command>();
  for (const [subject, name] of listed) {
    const user = population.getUser(subject);
    // A run that was cut short has stored the note, and no event.
    const wasAppointed = user.version > 0 && population.has(subject, MIGRATED_ROLE_NOTE);
    if (isAdministrator(user) || user.forgottenAt !== undefined || wasAppointed) continue;
    appointed.push(name);
    commands.set(subject, appoint(name));
  }
  for (const [subject, user] of population.users()) {
    if (!isAdministrator(user) || listed.has(subject) || !population.has(subject, MIGRATED_ROLE_NOTE)) continue;
    dismissed.push(population.findName(subject) ?? subject);
    commands.set(subject, dismiss);
  }
  return { appointed, dismissed, commands };
}

function appoint(name: string): Command {
  return (aggregate) => {
    const store = new Map<string, PersonalItem>([
      [MIGRATED_ROLE_NOTE, { reason: 'An administrator of the former system.' }],
    ]);
    if (lacksIdentity(aggregate)) store.set(IDENTITY, { name });
    return { facts: [{ type: 'RoleGranted', institution: ALL, role: 'administrator' }], store };
  };
}

const dismiss: Command = ({ user }) =>
  isAdministrator(user)
    ? { facts: [{ type: 'RoleWithdrawn', institution: ALL }], erase: [MIGRATED_ROLE_NOTE] }
    : NO_CHANGE;
