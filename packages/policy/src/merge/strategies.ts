// The parts of a policy that both the policy file and the management API can write.
import { createHash } from 'node:crypto';
import type { Institution, ManagedFields, PolicyDocument, ServiceProvider } from '@stile/assurance';
import { shown } from '@stile/files';

export interface MergeStrategy<Item> {
  /** Starts the key of an item's provenance. */
  readonly prefix: string;
  label(name: string): string;
  /** Where policy.yaml says who manages such an item. */
  readonly mark: string;
  itemsOf(document: PolicyDocument): Map<string, Item>;
  withItems(document: PolicyDocument, items: ReadonlyMap<string, Item>): PolicyDocument;
  /** The fields that a push can set, of a normalised item. */
  statementOf(item: Item): ManagedFields;
  /** `onto`, with one of those fields as `donor` has it. */
  take(onto: Item, donor: Item, field: string): Item;
}

/** A push only turns remembering on or off, so the duration stays the file's. */
const secondsOf = (onto: number | undefined, donor: number | undefined): number | undefined => donor && (onto || donor);

export const SERVICE_PROVIDERS: MergeStrategy<ServiceProvider> = {
  prefix: 'sp ',
  label: (name) => `service provider ${shown(name)}`,
  mark: 'managed',
  itemsOf: ({ serviceProviders }) => new Map(serviceProviders.map((sp) => [sp.entityId, sp])),
  withItems: (document, items) => ({ ...document, serviceProviders: [...items.values()] }),
  statementOf: (sp) => ({
    acs: sp.acs.map(({ url }) => url),
    certificates: sp.signingCertificates.map((certificate) => `sha256:${digest(Buffer.from(certificate, 'base64'))}`),
    institutions: sp.institutions,
    minimumLevel: sp.minimumLevel,
    ...(Object.keys(sp.names).length > 0 && { name: sp.names }),
    rememberSecondFactor: sp.rememberSeconds > 0 && (sp.rememberOnly ?? true),
    secondFactorOnly: sp.secondFactorOnly ?? false,
  }),
  take(onto, donor, field): ServiceProvider {
    if (field === 'name') return { ...onto, names: donor.names };
    if (field === 'certificates') return withCertificates(onto, donor.signingCertificates);
    if (field !== 'rememberSecondFactor') return { ...onto, [field]: Reflect.get(donor, field) };
    const rememberSeconds = secondsOf(onto.rememberSeconds, donor.rememberSeconds) ?? 0;
    return { ...onto, rememberSeconds, rememberOnly: donor.rememberOnly };
  },
};

/** An SP whose assertions are encrypted to its signing key can no longer read them once it has replaced that key. */
function withCertificates(sp: ServiceProvider, signingCertificates: readonly string[]): ServiceProvider {
  const { encryption } = sp;
  const [certificate] = signingCertificates;
  const follows = encryption && certificate && sp.signingCertificates.includes(encryption.certificate);
  return { ...sp, signingCertificates, ...(follows && { encryption: { ...encryption, certificate } }) };
}

export const INSTITUTIONS: MergeStrategy<Institution> = {
  prefix: 'institution ',
  label: (name) => `institution ${shown(name)}`,
  mark: 'managed',
  itemsOf: ({ institutions }) => new Map(Object.entries(institutions)),
  withItems: (document, items) => ({ ...document, institutions: Object.fromEntries(items) }),
  statementOf: ({ rememberSeconds, ...rest }) => ({
    ...rest,
    ...(rememberSeconds !== undefined && { rememberSecondFactor: rememberSeconds > 0 }),
  }),
  take: (onto, donor, field) =>
    field === 'rememberSecondFactor'
      ? { ...onto, rememberSeconds: secondsOf(onto.rememberSeconds, donor.rememberSeconds) }
      : { ...onto, [field]: Reflect.get(donor, field) },
};

/** One item without a name, whose fields are the institutions. */
export const ALLOWED_INSTITUTIONS: MergeStrategy<readonly string[]> = {
  prefix: 'allowedInstitutions',
  label: () => 'allowedInstitutions',
  mark: 'managementApi.allowedInstitutions',
  itemsOf: ({ allowedInstitutions }) => new Map(allowedInstitutions ? [['', allowedInstitutions]] : []),
  withItems: (document, items) => ({ ...document, allowedInstitutions: items.get('') }),
  statementOf: (names) => Object.fromEntries(names.map((name) => [name, 'listed'])),
  take: (onto, donor, name) => (donor.includes(name) ? [...onto, name] : onto.filter((each) => each !== name)),
};

export const KINDS: readonly MergeStrategy<unknown>[] = [SERVICE_PROVIDERS, INSTITUTIONS, ALLOWED_INSTITUTIONS];

export function computeChecksum(statement: ManagedFields): string {
  const fields = Object.entries(statement).sort(([a], [b]) => (a < b ? -1 : 1));
  return `stepup-${digest(JSON.stringify(fields))}`;
}

function digest(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('hex').slice(0, 16);
}
