export const INSTITUTION = 'university.example';

export interface DemoUser {
  readonly id: string;
  readonly name: string;
  readonly token: 'none' | 'self-asserted' | 'vetted';
  readonly affiliation: string;
}

export const USERS: readonly DemoUser[] = [
  { id: 'vera', name: 'Vera Visser', token: 'vetted', affiliation: 'employee' },
  { id: 'sam', name: 'Sam Smit', token: 'self-asserted', affiliation: 'student' },
  { id: 'noor', name: 'Noor Nouri', token: 'none', affiliation: 'student' },
];

/** The name by which the gateway knows the user. */
export function formatSubject(user: DemoUser): string {
  return `${user.id}@${INSTITUTION}`;
}

/** The demo user with the administrator's role, who can open the desk. */
export const ADMINISTRATOR = { subject: `vera@${INSTITUTION}`, institution: INSTITUTION };

export function findUser(id: unknown): DemoUser | undefined {
  return USERS.find((user) => user.id === id);
}
