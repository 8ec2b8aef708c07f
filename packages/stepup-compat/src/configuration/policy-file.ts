// Writes the policy.yaml of a migration. A later run compares a digest of this text, so its comments must not change.
import { DEFAULT_POLICY, type Institution, type Level, type NamedLevel, type ServiceProvider } from '@stile/assurance';
import { formatDuration } from '@stile/files';
import { stringify } from 'yaml';
import { computeChecksums } from '../merge/ownership.ts';
import { ALLOWED_INSTITUTIONS, INSTITUTIONS, SERVICE_PROVIDERS } from '../merge/strategies.ts';
import type { Parameters } from './parameters.ts';

export interface PolicyPlan extends Pick<Parameters, 'levels' | 'aliases' | 'providers' | 'fallback'> {
  readonly tokenLevels: Readonly<Record<string, Level | 'off'>>;
  readonly enabledTypes?: readonly string[];
  readonly rememberSeconds: number;
  readonly tokenLimit: number;
  readonly serviceProviders: readonly ServiceProvider[];
  readonly institutions: Readonly<Record<string, Institution>>;
  readonly allowedInstitutions?: readonly string[];
}

const HEADER = `# Made by stile migrate stepup. Edit it as you like, then run stile policy apply.
# An entry with "managed" can also be changed or removed through the management API. Leave that line as it is: it tells
# what Stepup had, so that pushing the same documents again does not undo your edits.
`;

const yaml = (value: object): string => stringify(value, { lineWidth: 0, aliasDuplicateObjects: false });
const showDuration = (seconds: number): string => (seconds === 0 ? 'off' : formatDuration(seconds * 1000));
const ifAny = <T extends object>(table: T): T | undefined => (Object.keys(table).length > 0 ? table : undefined);
const section = (comment: string, value: object): string => `# ${comment}\n${yaml(value)}`;

const sorted = <T>(table: Readonly<Record<string, T>>): Record<string, T> =>
  Object.fromEntries(Object.entries(table).sort(([a], [b]) => (a < b ? -1 : 1)));

/** Sorted, so that an export in another order gives the same file, and is not taken for a change. */
export function writePolicyFile(plan: PolicyPlan): string {
  const { levels, aliases, tokenLevels } = plan;
  const serviceProviders = plan.serviceProviders.toSorted((a, b) => (a.entityId < b.entityId ? -1 : 1));
  const [institutions, allowedInstitutions] = [sorted(plan.institutions), plan.allowedInstitutions?.toSorted()];
  const checksums = computeChecksums({ ...DEFAULT_POLICY, serviceProviders, institutions, allowedInstitutions });
  const others = { rememberSecondFactor: 'off', tokenLimit: plan.tokenLimit, activation: ['desk'] };
  const named = Object.entries(institutions).map(([name, { rememberSeconds = 0, ...rules }]) => [
    name,
    {
      rememberSecondFactor: showDuration(rememberSeconds),
      ...rules,
      managed: checksums.get(INSTITUTIONS.prefix + name),
    },
  ]);
  const managementApi = {
    allowedInstitutions: checksums.get(ALLOWED_INSTITUTIONS.prefix),
    rememberSecondFactor: showDuration(plan.rememberSeconds),
  };
  return [
    HEADER,
    section('SPs get the replies that they know from Stepup.', { profile: 'stepup' }),
    section('The URIs that SPs ask for.', { levels: new Map(levels.map(({ level, name }) => [level, name])) }),
    section('The URIs that Second Factor Only SPs ask for.', {
      secondFactorOnly: { aliases: byName(aliases), fallback: plan.fallback },
    }),
    section('What a vetted token gives.', { tokenLevels }),
    ...writeProviders(plan),
    section('What a push to the management API starts from.', { managementApi }),
    ...(allowedInstitutions ? [section('The whitelist: only these tokens count.', { allowedInstitutions })] : []),
    section('"*" has Stepup\'s defaults. stepupOptions have no effect: the management API only gives them back.', {
      institutions: { '*': others, ...Object.fromEntries(named) },
    }),
    yaml({
      serviceProviders: serviceProviders.map((sp) =>
        toPolicyEntry(sp, checksums.get(SERVICE_PROVIDERS.prefix + sp.entityId)),
      ),
    }),
  ].join('\n');
}

function byName(levels: readonly NamedLevel[]): Record<string, Level> {
  return Object.fromEntries(levels.map(({ name, level }) => [name, level]));
}

function writeProviders({ providers, enabledTypes, tokenLevels }: PolicyPlan): string[] {
  const described = [...providers].flatMap(([type, { level, provider }]) => {
    if (provider === undefined) return [];
    const { names, ...rest } = provider;
    return [[type, { name: ifAny(names), level: enabledTypes?.includes(type) === false ? 'off' : level, ...rest }]];
  });
  const stubs = [...providers]
    .filter(([, { provider }]) => provider === undefined)
    .map(([type, { level }]) => `#   ${type}: { metadata: ./${type}.xml, level: ${level} }\n`);
  const also = 'webauthn' in tokenLevels ? '# With webauthn, also remove its line under tokenLevels.\n' : '';
  const advice = `# Save each of these providers' metadata, check its level, and take away the # signs.\n${also}`;
  if (described.length === 0) return stubs.length === 0 ? [] : [`${advice}# tokenProviders:\n${stubs.join('')}`];
  const known = section('The outside services that check a second factor.', {
    tokenProviders: Object.fromEntries(described),
  });
  return [stubs.length === 0 ? known : known + advice + stubs.join('').replaceAll('#   ', '  # ')];
}

function toPolicyEntry(sp: ServiceProvider, managed: string | undefined): object {
  return {
    entityId: sp.entityId,
    name: ifAny(sorted(sp.names)),
    acs: sp.acs.map(({ url }) => url),
    minimumLevel: sp.minimumLevel,
    institutions: ifAny(sorted(sp.institutions)),
    secondFactorOnly: sp.secondFactorOnly,
    rememberSecondFactor: sp.rememberSeconds > 0 ? showDuration(sp.rememberSeconds) : undefined,
    rememberOnly: sp.rememberOnly,
    managed,
    certificates: sp.signingCertificates,
  };
}
