// The parts of a policy that both the policy file and the management API can write.
import { createHash } from 'node:crypto';
import type { Institution, ManagedFields, PolicyDocument, ServiceProvider } from '@stile/assurance';
import { shown } from '@stile/files';
import type { FileOwnership, Ownership } from '@stile/policy';

export interface MergeStrategy<Item> {
  /** Starts the key of an item's provenance. */
  readonly prefix: string;
  label(name: string): string;
  /** The key in policy.yaml that says who manages such an item. */
  readonly ownershipKey: string;
  readOwnership(ownership: FileOwnership, name: string): Ownership | undefined;
  isFederated(item: Item): boolean;
  listItems(document: PolicyDocument): Map<string, Item>;
  replaceItems(document: PolicyDocument, items: ReadonlyMap<string, Item>): PolicyDocument;
  /** The fields that a push can set, of a normalised item. */
  managedFields(item: Item): ManagedFields;
  /** `target`, with one of those fields as `source` has it. */
  copyField(target: Item, source: Item, field: string): Item;
}

/** A push only turns remembering on or off, so the duration stays the file's. */
const mergeDuration = (target: number | undefined, source: number | undefined): number | undefined =>
  source && (target || source);

export const SERVICE_PROVIDERS: MergeStrategy<ServiceProvider> = {
  prefix: 'sp ',
  label: (name) => `service provider ${shown(name)}`,
  ownershipKey: 'managed',
  readOwnership: ({ serviceProviders }, name) => serviceProviders.get(name),
  isFederated: (sp) => sp.federation !== undefined,
  listItems: ({ serviceProviders }) => new Map(serviceProviders.map((sp) => [sp.entityId, sp])),
  replaceItems: (document, items) => ({ ...document, serviceProviders: [...items.values()] }),
  managedFields: (sp) => ({
    acs: sp.acs.map(({ url }) => url),
    certificates: sp.signingCertificates.map((certificate) => `sha256:${digest(Buffer.from(certificate, 'base64'))}`),
    institutions: sp.institutions,
    minimumLevel: sp.minimumLevel,
    ...(Object.keys(sp.names).length > 0 && { name: sp.names }),
    rememberSecondFactor: sp.rememberSeconds > 0 && (sp.rememberOnly ?? true),
    secondFactorOnly: sp.secondFactorOnly ?? false,
  }),
  copyField(target, source, field): ServiceProvider {
    if (field === 'name') return { ...target, names: source.names };
    if (field === 'certificates') return withCertificates(target, source.signingCertificates);
    if (field !== 'rememberSecondFactor') return { ...target, [field]: Reflect.get(source, field) };
    const rememberSeconds = mergeDuration(target.rememberSeconds, source.rememberSeconds) ?? 0;
    return { ...target, rememberSeconds, rememberOnly: source.rememberOnly };
  },
};

/** If assertions are encrypted to the SP's signing key, a pushed signing key also replaces the encryption key. */
function withCertificates(sp: ServiceProvider, signingCertificates: readonly string[]): ServiceProvider {
  const { encryption } = sp;
  const [certificate] = signingCertificates;
  const follows = encryption && certificate && sp.signingCertificates.includes(encryption.certificate);
  return { ...sp, signingCertificates, ...(follows && { encryption: { ...encryption, certificate } }) };
}

export const INSTITUTIONS: MergeStrategy<Institution> = {
  prefix: 'institution ',
  label: (name) => `institution ${shown(name)}`,
  ownershipKey: 'managed',
  readOwnership: ({ institutions }, name) => institutions.get(name),
  isFederated: () => false,
  listItems: ({ institutions }) => new Map(Object.entries(institutions)),
  replaceItems: (document, items) => ({ ...document, institutions: Object.fromEntries(items) }),
  managedFields: ({ rememberSeconds, ...rest }) => ({
    ...rest,
    ...(rememberSeconds !== undefined && { rememberSecondFactor: rememberSeconds > 0 }),
  }),
  copyField: (target, source, field) =>
    field === 'rememberSecondFactor'
      ? { ...target, rememberSeconds: mergeDuration(target.rememberSeconds, source.rememberSeconds) }
      : { ...target, [field]: Reflect.get(source, field) },
};

/** One item without a name, whose fields are the institutions. */
export const ALLOWED_INSTITUTIONS: MergeStrategy<readonly string[]> = {
  prefix: 'allowedInstitutions',
  label: () => 'allowedInstitutions',
  ownershipKey: 'managementApi.allowedInstitutions',
  readOwnership: ({ allowedInstitutions }) => allowedInstitutions,
  isFederated: () => false,
  listItems: ({ allowedInstitutions }) => new Map(allowedInstitutions ? [['', allowedInstitutions]] : []),
  replaceItems: (document, items) => ({ ...document, allowedInstitutions: items.get('') }),
  managedFields: (names) => Object.fromEntries(names.map((name) => [name, 'listed'])),
  copyField: (target, source, name) =>
    source.includes(name) ? [...target, name] : target.filter((each) => each !== name),
};

export const STRATEGIES: readonly MergeStrategy<unknown>[] = [SERVICE_PROVIDERS, INSTITUTIONS, ALLOWED_INSTITUTIONS];

export function computeChecksum(managedFields: ManagedFields): string {
  const fields = Object.entries(managedFields).sort(([a], [b]) => (a < b ? -1 : 1));
  return `stepup-${digest(JSON.stringify(fields))}`;
}

function digest(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('hex').slice(0, 16);
}
