import type { PolicyDocument, ServiceProvider } from '@stile/assurance';

/** Puts everything whose order means nothing into one order, so that equal policies are equal JSON. */
export function normalise(document: PolicyDocument): PolicyDocument {
  const credits = document.upstreamCredit.map(({ classRef, level, institutions, authorities }) => ({
    classRef,
    level,
    ...(institutions && { institutions: asSet(institutions) }),
    ...(authorities && { authorities: asSet(authorities) }),
  }));
  return {
    levels: document.levels.map(({ level, name }) => ({ level, name })).sort((a, b) => a.level - b.level),
    aliases: sortedBy(document.aliases, ({ name }) => name).map(({ name, level, tokenTypes }) => ({
      name,
      level,
      ...(tokenTypes && { tokenTypes: asSet(tokenTypes) }),
    })),
    tokenLevels: byKey(document.tokenLevels),
    selfAssertedLevel: document.selfAssertedLevel,
    serviceProviders: sortedBy(document.serviceProviders, ({ entityId }) => entityId).map(normaliseServiceProvider),
    institutions: byKey(document.institutions),
    upstreamCredit: asSet(credits.map((credit) => JSON.stringify(credit))).map((json) => JSON.parse(json)),
  };
}

/** The order of `acs` decides the default endpoint, and that of `methods` the cipher, so both stay. */
function normaliseServiceProvider(sp: ServiceProvider): ServiceProvider {
  return byKey({
    ...sp,
    names: byKey(sp.names),
    acs: sp.acs.map(byKey),
    signingCertificates: asSet(sp.signingCertificates),
    institutions: byKey(sp.institutions),
    ...(sp.encryption && { encryption: byKey(sp.encryption) }),
    ...(sp.attributes && { attributes: asSet(sp.attributes) }),
  });
}

function asSet(items: readonly string[]): string[] {
  return [...new Set(items)].sort();
}

function byKey<T extends object>(object: T): T {
  const entries = Object.entries(object).filter(([, value]) => value !== undefined);
  return Object.fromEntries(sortedBy(entries, ([key]) => key)) as T;
}

/** By code unit, so that the machine's locale has no say. */
function sortedBy<T>(items: readonly T[], keyOf: (item: T) => string): T[] {
  return items.toSorted((a, b) => Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b)));
}
