import { SamlError } from '../errors.ts';
import { parsePublicKey } from '../keys.ts';
import { verifyEnveloped } from '../signature/index.ts';
import type { Element } from '../xml/nodes.ts';
import { timeAttribute, tokenAttribute } from '../xml/values.ts';
import { findExtensions, isEntity } from './entities.ts';
import { MDRPI } from './inheritance.ts';
import { Outline } from './outline.ts';
import { readServiceProvider, type ServiceProviderMetadata } from './service-provider.ts';

/** What a federation has signed. Times are in epoch milliseconds, and are not yet compared with the clock. */
export interface Aggregate {
  readonly validUntil?: number;
  /** The creationInstant of its PublicationInfo. */
  readonly createdAt?: number;
  /** In document order. */
  readonly serviceProviders: readonly ServiceProviderMetadata[];
  /** The SPs that cannot be read. `entityId` is empty for one that has none. */
  readonly unreadable: readonly { readonly entityId: string; readonly fault: string }[];
}

/** Throws unless one of these certificates, in base64 DER, has signed the whole document. */
export function readAggregate(text: string, certificates: readonly string[]): Aggregate {
  const serviceProviders: ServiceProviderMetadata[] = [];
  const unreadable: { entityId: string; fault: string }[] = [];
  const read = (entity: Element, groups: readonly Element[]): void => {
    try {
      const sp = isEntity(entity) ? readServiceProvider(entity, groups) : undefined;
      // A copy, since its strings are slices that would keep the entity's whole text in memory.
      if (sp !== undefined) serviceProviders.push(structuredClone(sp));
    } catch (error) {
      if (!(error instanceof SamlError)) throw error;
      unreadable.push({ entityId: tokenAttribute(entity, 'entityID') ?? '', fault: error.message });
    }
  };

  const outline = new Outline(text);
  const { root } = outline;
  verifyEnveloped(root, certificates.map(parsePublicKey), (canonical, method) =>
    outline.expand(canonical, method, read),
  );
  read(root, []);
  const [publication] = findExtensions(root, MDRPI, 'PublicationInfo');
  return {
    validUntil: timeAttribute(root, 'validUntil'),
    createdAt: timeAttribute(publication, 'creationInstant'),
    serviceProviders,
    unreadable,
  };
}
