import type { Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import { listed, parseDuration, shown } from '@stile/files';
import { Credentials, SCOPES } from '@stile/registry';
import { table } from '../output.ts';
import { checked, withAdminService } from './office.ts';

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

function expiryOf(validFor: string | undefined): number | null {
  if (validFor === undefined) return null;
  const duration = parseDuration(validFor) ?? 0;
  if (duration <= 0 || duration > LONGEST_VALIDITY_MS)
    refuse(`--valid-for ${shown(validFor)} does not fit. Write a duration of at most 3650d, such as 90d.`);
  return Date.now() + Math.ceil(duration);
}

export async function createCredential(name: string, options: CredentialOptions, settings: Settings): Promise<void> {
  if (!/^[a-z0-9][a-z0-9._-]{0,63}$/.test(name))
    refuse(`${shown(name)} cannot name a credential. Use up to 64 lower-case letters, digits, ".", "_" and "-".`);
  const unknown = options.scope.find((scope) => !SCOPES.some((known) => known === scope));
  if (unknown !== undefined) refuse(`--scope ${shown(unknown)} is not a scope. The scopes are ${listed(SCOPES)}.`);
  const terms = {
    name,
    scopes: SCOPES.filter((scope) => options.scope.includes(scope)),
    institutions: [...new Set(options.institution.map((each) => checked('institution', each)))],
    level: Number(options.level),
    expiresAt: expiryOf(options.validFor),
  };
  if (!(terms.level >= 1 && Number.isFinite(terms.level)))
    refuse(`--level ${shown(options.level)} is not a level. Write a number such as 2.`);
  console.log(await withAdminService(settings, (_office, registry) => new Credentials(registry).issue(terms)));
  console.error('Keep it safe: it cannot be shown again.');
}

export async function revokeCredential(name: string, settings: Settings): Promise<void> {
  await withAdminService(settings, (_office, registry) => new Credentials(registry).revoke(name));
  console.log(`Revoked ${name}.`);
}

export async function listCredentials(json: boolean, settings: Settings): Promise<void> {
  const all = await withAdminService(settings, async (_office, registry) => new Credentials(registry).list());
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
