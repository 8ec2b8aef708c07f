import type { PolicyDocument, ServiceProvider } from '@stile/assurance';

/** Consecutive SPs of the base that are the same, but for the end of their validity. */
interface Kept {
  readonly from: number;
  count: number;
  readonly validUntil: number | undefined;
}

/**
 * A policy, told by what it keeps of the one before. The log holds every version for ever, and most refreshes of a
 * federation change little but the date.
 */
export interface PolicyDifference extends Omit<PolicyDocument, 'serviceProviders'> {
  /** The id of the policy version that this builds on. */
  readonly base: string;
  readonly serviceProviders: readonly (ServiceProvider | Kept)[];
}

// The stored format has no tag: only a whole SP has an entity ID.
const isKept = (entry: ServiceProvider | Kept): entry is Kept => !('entityId' in entry);
const undated = (sp: ServiceProvider): string => JSON.stringify({ ...sp, validUntil: undefined });

export function computeDifference(document: PolicyDocument, before: PolicyDocument, base: string): PolicyDifference {
  const earlier = new Map(before.serviceProviders.map((sp, index) => [sp.entityId, { sp, index }]));
  const entries: (ServiceProvider | Kept)[] = [];
  for (const sp of document.serviceProviders) {
    const found = earlier.get(sp.entityId);
    const last = entries.at(-1);
    if (found === undefined || undated(found.sp) !== undated(sp)) entries.push(sp);
    else if (last && isKept(last) && last.from + last.count === found.index && last.validUntil === sp.validUntil)
      last.count += 1;
    else entries.push({ from: found.index, count: 1, validUntil: sp.validUntil });
  }
  return { ...document, base, serviceProviders: entries };
}

export function applyDifference(
  { base: _base, ...difference }: PolicyDifference,
  before: PolicyDocument,
): PolicyDocument {
  const expand = ({ from, count, validUntil }: Kept): ServiceProvider[] =>
    before.serviceProviders
      .slice(from, from + count)
      .map(({ validUntil: _earlier, ...sp }) => (validUntil === undefined ? sp : { ...sp, validUntil }));
  return {
    ...difference,
    serviceProviders: difference.serviceProviders.flatMap((entry) => (isKept(entry) ? expand(entry) : entry)),
  };
}
