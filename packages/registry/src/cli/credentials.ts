import { StileError } from '@stile/errors';
import { listed, parseDuration, shown } from '@stile/files';
import type { Deployment } from '@stile/projections';
import { table } from '@stile/terminal';
import { Credentials } from '../credentials.ts';
import { SCOPES } from '../permissions.ts';
import { parseOption, withAdminService } from './open-registry.ts';

const LONGEST_VALIDITY_MS = 3650 * 86_400_000;

export interface CredentialOptions {
  readonly scope: readonly string[];
  readonly institution: readonly string[];
  readonly level: string;
  readonly validFor?: string;
}

function refuse(message: string): never {
  throw new StileError('option-invalid', message);
}

function parseExpiry(validFor: string | undefined): number | null {
  if (validFor === undefined) return null;
  const duration = parseDuration(validFor) ?? 0;
  if (duration <= 0 || duration > LONGEST_VALIDITY_MS)
    refuse(`--valid-for ${shown(validFor)} does not fit. Write a duration of at most 3650d, such as 90d.`);
  return Date.now() + Math.ceil(duration);
}

export async function createCredential(
  name: string,
  options: CredentialOptions,
  deployment: Deployment,
): Promise<void> {
  if (!/^[a-z0-9][a-z0-9._-]{0,63}$/.test(name))
    refuse(`${shown(name)} cannot name a credential. Use up to 64 lower-case letters, digits, ".", "_" and "-".`);
  const unknown = options.scope.find((scope) => !SCOPES.some((known) => known === scope));
  if (unknown !== undefined) refuse(`--scope ${shown(unknown)} is not a scope. The scopes are ${listed(SCOPES)}.`);
  const request = {
    name,
    scopes: SCOPES.filter((scope) => options.scope.includes(scope)),
    institutions: [...new Set(options.institution.map((each) => parseOption('institution', each)))],
    level: Number(options.level),
    expiresAt: parseExpiry(options.validFor),
  };
  if (!(request.level >= 1 && Number.isFinite(request.level)))
    refuse(`--level ${shown(options.level)} is not a level. Write a number such as 2.`);
  console.log(await withAdminService(deployment, (_admin, registry) => new Credentials(registry).issue(request)));
  console.error('Keep it safe: it cannot be shown again.');
}

export async function revokeCredential(name: string, deployment: Deployment): Promise<void> {
  await withAdminService(deployment, (_admin, registry) => new Credentials(registry).revoke(name));
  console.log(`Revoked ${name}.`);
}

export async function listCredentials(json: boolean, deployment: Deployment): Promise<void> {
  const all = await withAdminService(deployment, async (_admin, registry) => new Credentials(registry).list());
  const rows = all.map(({ name, scopes, institutions, level, issuedAt, expiresAt }) => ({
    name,
    scopes,
    institutions,
    level,
    issuedAt: new Date(issuedAt).toISOString(),
    expiresAt: expiresAt === null ? null : new Date(expiresAt).toISOString(),
  }));
  if (json) return console.log(JSON.stringify(rows, undefined, 2));
  if (rows.length === 0) return console.error('There are no API credentials. stile credentials create makes one.');
  const cells = rows.map((row) => [
    row.name,
    row.scopes.join(),
    row.institutions.join(),
    String(row.level),
    row.expiresAt?.slice(0, 10) ?? 'never',
  ]);
  console.log(table([['NAME', 'SCOPES', 'INSTITUTIONS', 'LEVEL', 'EXPIRES'], ...cells]));
}
