import type { Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import { table } from '../output.ts';
import { warn } from '../storage.ts';
import { checked, withAdminService } from './office.ts';

interface Place {
  readonly subject: string;
  readonly institution: string;
}

export async function grantRole(
  { subject, institution }: Place,
  role: 'ra' | 'administrator',
  settings: Settings,
): Promise<void> {
  await withAdminService(settings, async (office, registry) => {
    const changed = await office.grant(checked('subject', subject), checked('institution', institution), role);
    console.log(changed ? 'Granted.' : 'Already granted: nothing changed.');
    if ((await registry.listTokens(subject)).some(({ state }) => state === 'vetted')) return;
    warn(
      'This subject has no vetted token, and the desk needs one. Let them add a token at /tokens, then run stile tokens vet. If they should have one, check the spelling and case.',
    );
  });
}

export async function withdrawRole({ subject, institution }: Place, settings: Settings): Promise<void> {
  const changed = await withAdminService(settings, (office, registry) =>
    office.withdraw(registry.pseudonymise(subject), checked('institution', institution)),
  );
  if (!changed) {
    throw new StileError(
      'role-unknown',
      'This subject has no role for that institution. stile roles list shows who has.',
    );
  }
  console.log('Withdrawn.');
}

export async function listRoles(json: boolean, settings: Settings): Promise<void> {
  const all = await withAdminService(settings, async (office) => office.roleAssignments());
  const rows = all.map(({ person, institution, role }) => ({ subject: person.subject, institution, role }));
  if (json) return console.log(JSON.stringify(rows, undefined, 2));
  if (rows.length === 0) return console.error('Nobody has a role. stile roles grant makes the first administrator.');
  console.log(
    table([['SUBJECT', 'INSTITUTION', 'ROLE'], ...rows.map((row) => [row.subject ?? '', row.institution, row.role])]),
  );
}
