import { createHash } from 'node:crypto';
import {
  type AcsEndpoint,
  type Federation,
  type PolicyDocument,
  SERVICE_PROVIDER_DEFAULTS,
  type ServiceProvider,
  type ServiceRules,
  type TokenProvider,
  type UpstreamCredit,
} from '@stile/assurance';
import { formatDuration, shown } from '@stile/files';
import { normalise } from './normalise.ts';

/** One thing that a policy says. `value` is compared, and `text` is shown. */
interface Fact {
  readonly label: string;
  readonly value: unknown;
  readonly text: string;
}

/** A line for each difference, starting with +, - or ~. There is none if the two mean the same. */
export function describeChanges(before: PolicyDocument | undefined, after: PolicyDocument): string[] {
  const [old, fresh] = [before && normalise(before), normalise(after)];
  const oldById = new Map(old?.serviceProviders.map((sp) => [sp.entityId, sp]));
  const freshIds = new Set(fresh.serviceProviders.map(({ entityId }) => entityId));
  const changes = [
    ...compare(old === undefined ? new Map() : generalFacts(old), generalFacts(fresh)),
    ...[...oldById.keys()].filter((id) => !freshIds.has(id)).map((id) => `- service provider ${shown(id)}`),
    ...fresh.serviceProviders.flatMap((sp) => {
      const earlier = oldById.get(sp.entityId);
      // The federation's own line tells of a new validUntil, once for all the SPs that merely inherit it.
      const inherits = earlier && endsWithAggregate(earlier, old) && endsWithAggregate(sp, fresh);
      return describeServiceProvider(inherits ? { ...earlier, validUntil: sp.validUntil } : earlier, sp);
    }),
  ];
  const isRecordOnly = changes.length === 0 && !isSame(old?.provenance, fresh.provenance);
  return isRecordOnly ? ['~ management API: what it manages, or what the file says of that'] : changes;
}

function endsWithAggregate({ federation, validUntil }: ServiceProvider, policy: PolicyDocument | undefined): boolean {
  return (
    policy?.federations?.some(({ name, edition }) => name === federation && edition?.validUntil === validUntil) ?? false
  );
}

function compare(before: ReadonlyMap<string, Fact>, after: ReadonlyMap<string, Fact>): string[] {
  const removed = [...before].filter(([key]) => !after.has(key)).map(([, { label, text }]) => `- ${label}: ${text}`);
  const others = [...after].flatMap(([key, { label, value, text }]) => {
    const old = before.get(key);
    if (old === undefined) return [`+ ${label}: ${text}`];
    return isSame(old.value, value) ? [] : [`~ ${label}: ${old.text} -> ${text}`];
  });
  return [...removed, ...others];
}

function generalFacts(policy: PolicyDocument): Map<string, Fact> {
  const fact = (kind: string, name: string, value: unknown, text: string): [string, Fact] => [
    `${kind} ${name}`,
    { label: `${kind} ${shown(name)}`, value, text },
  ];
  const {
    attestation,
    allowedInstitutions: allowed,
    profile,
    secondFactorOnly,
    pushedRememberSeconds: pushedSeconds,
  } = policy;
  const fallback = secondFactorOnly?.fallback;
  return new Map([
    ...policy.levels.map(({ level, name }) => fact('level', String(level), name, shown(name))),
    ...policy.aliases.map((alias) =>
      fact('alias', alias.name, alias, `level ${alias.level}${alias.tokenTypes ? ` by ${all(alias.tokenTypes)}` : ''}`),
    ),
    ...Object.entries(policy.tokenLevels).map(([type, level]) => fact('vetted token', type, level, `level ${level}`)),
    fact('self-asserted', 'token', policy.selfAssertedLevel, `level ${policy.selfAssertedLevel}`),
    ...Object.entries(policy.institutions).map(([name, { rememberSeconds: seconds }]) =>
      fact(
        'institution',
        name,
        seconds,
        seconds === undefined ? 'no limit' : `rememberSecondFactor ${period(seconds)}`,
      ),
    ),
    ...Object.entries(policy.institutions).flatMap(
      ([name, { tokenLimit, activation, tokenTypes, fallback, stepupOptions }]) => [
        ...(tokenLimit === undefined ? [] : [fact('tokenLimit of', name, tokenLimit, String(tokenLimit))]),
        ...(activation === undefined ? [] : [fact('activation at', name, activation, all(activation))]),
        ...(tokenTypes === undefined ? [] : [fact('tokenTypes of', name, tokenTypes, all(tokenTypes))]),
        ...(fallback === undefined ? [] : [fact('fallback at', name, fallback, String(fallback))]),
        ...(stepupOptions ? [fact('stepupOptions of', name, stepupOptions, JSON.stringify(stepupOptions))] : []),
      ],
    ),
    ...(allowed ? [fact('allowed', 'institutions', true, 'only those listed')] : []),
    ...(allowed ?? []).map((name) => fact('allowed institution', name, true, 'listed')),
    ...(policy.ignoreSubjectCase ? [fact('subjects', 'ignoreSubjectCase', true, 'true')] : []),
    ...(pushedSeconds ? [fact('managementApi', 'rememberSecondFactor', pushedSeconds, period(pushedSeconds))] : []),
    ...(profile ? [fact('default', 'profile', profile, profile)] : []),
    ...(secondFactorOnly ? [fact('secondFactorOnly', 'aliases', true, 'only those listed')] : []),
    ...(secondFactorOnly?.aliases ?? []).map(({ name, level }) =>
      fact('secondFactorOnly alias', name, level, `level ${level}`),
    ),
    ...(fallback ? [fact('secondFactorOnly', 'fallback', fallback, pairs(fallback))] : []),
    ...Object.entries(policy.tokenProviders ?? {}).map(([type, provider]) =>
      fact('token provider', type, provider, showProvider(provider)),
    ),
    ...(attestation ? [fact('attested', 'key', attestation.level, `level ${attestation.level}`)] : []),
    ...(attestation?.roots ?? []).map(({ id, certificate }) =>
      fact('attestation root', fingerprint(certificate), id, 'trusted'),
    ),
    ...(attestation
      ? [fact('attested', 'models', attestation.aaguids, attestation.aaguids ? all(attestation.aaguids) : 'all')]
      : []),
    ...policy.upstreamCredit.map(creditFact),
    ...(policy.federations ?? []).flatMap((federation, index) =>
      Object.entries(federationSettings(federation, index)).map(([key, text]): [string, Fact] => [
        `federation ${federation.name} ${key}`,
        { label: `federation ${federation.name} ${key}`, value: text, text },
      ]),
    ),
    ...Object.entries(policy.adjustments ?? {}).map(([id, rules]) => fact('adjustment', id, rules, showRules(rules))),
  ]);
}

/** Typed by the document, so that a new setting cannot be left out of the comparison. */
function federationSettings(
  federation: Federation,
  index: number,
): Record<
  Exclude<keyof Federation, 'name' | `${string}Seconds`> | 'refresh' | 'maxValidity' | 'timeout' | 'place',
  string
> {
  const { edition } = federation;
  const created = edition?.createdAt === undefined ? '' : `created ${moment(edition.createdAt)}, `;
  return {
    metadata: JSON.stringify(federation.metadata),
    place: String(index + 1),
    certificates: all(federation.certificates.map(fingerprint)),
    include: JSON.stringify(federation.include),
    exclude: JSON.stringify(federation.exclude),
    defaults: showRules(federation.defaults),
    refresh: period(federation.refreshSeconds),
    maxValidity: period(federation.maxValiditySeconds),
    timeout: period(federation.timeoutSeconds),
    maxMegabytes: String(federation.maxMegabytes),
    edition: `${created}valid until ${moment(edition?.validUntil)}`,
  };
}

function showRules({ encryptionCertificates, ...rules }: ServiceRules): string {
  return JSON.stringify({ ...rules, encryptionCertificates: encryptionCertificates?.map(fingerprint) });
}

function showProvider({ entityId, ssoUrl, certificates, names }: TokenProvider): string {
  const keys = all(certificates.map(fingerprint));
  return `entityId ${shown(entityId)}; ssoUrl ${shown(ssoUrl)}; certificates ${keys}; name ${pairs(names)}`;
}

function moment(time: number | undefined): string {
  return time === undefined ? 'no end' : new Date(time).toISOString();
}

function creditFact(credit: UpstreamCredit): [string, Fact] {
  const text = [
    `level ${credit.level}`,
    ...(credit.institutions ? [`for ${all(credit.institutions)}`] : []),
    ...(credit.authorities ? [`from ${all(credit.authorities)}`] : []),
  ].join(' ');
  return [JSON.stringify(credit), { label: `upstream credit ${shown(credit.classRef)}`, value: credit, text }];
}

type Property = Exclude<keyof ServiceProvider, 'entityId'>;

/** Typed by the document, so that a new property cannot be left out of the comparison. */
const PROPERTIES: Readonly<Record<Property, readonly [label: string, show: (sp: ServiceProvider) => string]>> = {
  names: ['name', (sp) => pairs(sp.names)],
  acs: ['acs', (sp) => sp.acs.map(showEndpoint).join(', ') || 'none'],
  signingCertificates: ['certificates', (sp) => all(sp.signingCertificates.map(fingerprint))],
  minimumLevel: ['minimumLevel', (sp) => String(sp.minimumLevel)],
  institutions: ['institutions', (sp) => pairs(sp.institutions)],
  answerWith: ['answerWith', (sp) => sp.answerWith],
  nameIdPolicy: ['nameIdPolicy', (sp) => sp.nameIdPolicy],
  nameIdQualifiers: ['nameIdQualifiers', (sp) => sp.nameIdQualifiers ?? 'keep'],
  sign: ['sign', (sp) => sp.sign],
  encryption: ['encrypt', ({ encryption: to }) => (to ? all([fingerprint(to.certificate), ...to.methods]) : 'off')],
  attributes: ['attributes', (sp) => (sp.attributes ? all(sp.attributes) : 'all')],
  rememberSeconds: ['rememberSecondFactor', (sp) => period(sp.rememberSeconds)],
  rememberOnly: ['rememberOnly', (sp) => sp.rememberOnly ?? 'set and use'],
  profile: ['profile', (sp) => sp.profile ?? 'as the policy'],
  secondFactorOnly: ['secondFactorOnly', ({ secondFactorOnly: only }) => (only ? `for ${all(only.subjects)}` : 'off')],
  explainRefusals: ['explainRefusals', (sp) => String(sp.explainRefusals ?? false)],
  validUntil: ['valid until', (sp) => moment(sp.validUntil)],
  federation: ['federation', (sp) => sp.federation ?? 'none'],
};

function describeServiceProvider(before: ServiceProvider | undefined, after: ServiceProvider): string[] {
  const name = `service provider ${shown(after.entityId)}`;
  const base = before ?? { ...SERVICE_PROVIDER_DEFAULTS, entityId: after.entityId, acs: [], signingCertificates: [] };
  const changed = (Object.keys(PROPERTIES) as Property[])
    .filter((property) => !isSame(base[property], after[property]))
    .map((property) => PROPERTIES[property]);
  return before === undefined
    ? [`+ ${name}: ${changed.map(([label, show]) => `${label} ${show(after)}`).join('; ')}`]
    : changed.map(([label, show]) => `~ ${name}: ${label} ${show(before)} -> ${show(after)}`);
}

function isSame(a: unknown, b: unknown): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

function all(items: readonly string[]): string {
  return items.map(shown).join(', ') || 'none';
}

function pairs(table: Readonly<Record<string, string | number>>): string {
  const entries = Object.entries(table).map(([key, value]) => `${shown(key)}=${shown(String(value))}`);
  return entries.join(', ') || 'none';
}

function period(seconds: number): string {
  return seconds === 0 ? 'off' : formatDuration(seconds * 1000);
}

function showEndpoint({ url, index, isDefault }: AcsEndpoint): string {
  const mark = isDefault === undefined ? '' : isDefault ? ' (default)' : ' (not default)';
  return `${index === undefined ? '' : `#${index} `}${shown(url)}${mark}`;
}

function fingerprint(certificate: string): string {
  return `sha256:${createHash('sha256').update(certificate, 'base64').digest('hex').slice(0, 16)}`;
}
