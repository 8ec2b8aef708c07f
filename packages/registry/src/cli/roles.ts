import { StileError } from '@stile/errors';
import type { Deployment } from '@stile/projections';
import { table, warn } from '@stile/terminal';
import { parseOption, withAdminService } from './open-registry.ts';

interface RoleTarget {
  readonly subject: string;
  readonly institution: string;
}

export async function grantRole(
  { subject, institution }: RoleTarget,
  role: 'ra' | 'administrator',
  deployment: Deployment,
): Promise<void> {
  await withAdminService(deployment, async (admin, registry) => {
    const changed = await admin.grant(parseOption('subject', subject), parseOption('institution', institution), role);
    console.log(changed ? 'Granted.' : 'Already granted: nothing changed.');
    if ((await registry.listTokens(subject)).some(({ state }) => state === 'vetted')) return;
    warn(
      'This subject has no vetted token, and the desk needs one. Let them add a token at /tokens, then run stile tokens vet. If they should have one, check the spelling and case.',
    );
  });
}

export async function withdrawRole({ subject, institution }: RoleTarget, deployment: Deployment): Promise<void> {
  const changed = await withAdminService(deployment, (admin, registry) =>
    admin.withdraw(registry.pseudonymise(subject), parseOption('institution', institution)),
  );
  if (!changed) {
    throw new StileError(
      'role-unknown',
      'This subject has no role for that institution. stile roles list shows who has.',
    );
  }
  console.log('Withdrawn.');
}

export async function listRoles(json: boolean, deployment: Deployment): Promise<void> {
  const all = await withAdminService(deployment, async (admin) => admin.roleAssignments());
  const rows = all.map(({ person, institution, role }) => ({ subject: person.subject, institution, role }));
  if (json) return console.log(JSON.stringify(rows, undefined, 2));
  if (rows.length === 0) return console.error('Nobody has a role. stile roles grant makes the first administrator.');
  console.log(
    table([['SUBJECT', 'INSTITUTION', 'ROLE'], ...rows.map((row) => [row.subject ?? '', row.institution, row.role])]),
  );
}
