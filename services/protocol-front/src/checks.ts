// What the front demands of a message, apart from its login. `stile inspect` runs the same.
import { createPublicKey, type KeyObject } from 'node:crypto';
import { REGISTRY_SP, type ServiceProvider } from '@stile/assurance';
import { addressesOf, registryRequestKey, type Sealer, type Settings } from '@stile/runtime';
import {
  type ExpectedRequest,
  type ExpectedResponse,
  publicKeyOf,
  SamlError,
  type UpstreamAssertion,
} from '@stile/saml';
import { firstValue } from './login/name-id.ts';
import type { Upstream } from './trust.ts';

const LONGEST_INSTITUTION = 255;

export interface Requesters {
  find(entityId: string): ServiceProvider | undefined;
  /** Holds subject.key. Only a request of the registry needs it. */
  subjects(): Sealer;
}

export interface User {
  readonly subjectName: string;
  /** False if the NameID names the user. */
  readonly byAttribute: boolean;
  readonly institution: string | null;
}

export function expectedRequest(settings: Settings, requesters: Requesters, now: number): ExpectedRequest {
  return {
    destination: addressesOf(settings).ssoUrl,
    now,
    maxAgeMs: settings.timing.requestAge,
    clockSkewMs: settings.timing.clockSkew,
    limits: settings.limits,
    keysOf: (entityId) => keysOf(requesters.find(entityId), requesters, now),
  };
}

function keysOf(sp: ServiceProvider | undefined, requesters: Requesters, now: number): KeyObject[] | undefined {
  if (sp?.entityId === REGISTRY_SP.entityId) return [createPublicKey(registryRequestKey(requesters.subjects()))];
  if (sp?.validUntil === undefined || sp.validUntil > now) return sp?.signingCertificates.map(publicKeyOf);
  const expiry = new Date(sp.validUntil).toISOString();
  throw new SamlError('sp-metadata-expired', `The metadata of ${sp.entityId} expired at ${expiry}. Have it renewed.`);
}

export function expectedResponse(
  settings: Settings,
  upstream: Upstream,
  decryptionKeys: readonly KeyObject[],
  now: number,
): ExpectedResponse {
  const { entityId: audience, acsUrl } = addressesOf(settings);
  return {
    issuer: upstream.entityId,
    keys: upstream.keys,
    audience,
    acsUrl,
    decryptionKeys,
    acceptUnsignedFailures: settings.upstream.acceptUnsignedFailures,
    now,
    clockSkewMs: settings.timing.clockSkew,
    limits: settings.limits,
  };
}

export function userIn(
  { attributes, nameId }: Pick<UpstreamAssertion, 'attributes' | 'nameId'>,
  { subjectAttributes, institutionAttributes }: Settings['upstream'],
): User {
  const named = firstValue(attributes, subjectAttributes);
  const subjectName = (named ? (named.nameId?.value ?? named.text) : nameId?.value) ?? '';
  if (subjectName.trim() === '') {
    const where = named ? 'the attribute that names the subject is empty' : 'its NameID is empty or missing';
    throw new SamlError(
      'subject-empty',
      `The assertion names no user: ${where}. Check what the identity provider releases.`,
    );
  }

  // An empty value must not hide a later one, which may have a higher floor.
  const institution = institutionAttributes
    .flatMap((wanted) => attributes.filter(({ name }) => name === wanted))
    .flatMap(({ values }) => values.map(({ text }) => text.trim().toLowerCase()))
    .find((text) => text !== '');
  if (institution !== undefined && institution.length > LONGEST_INSTITUTION) {
    throw new SamlError(
      'institution-invalid',
      `The institution is longer than ${LONGEST_INSTITUTION} characters. Check what the identity provider releases.`,
    );
  }
  return { subjectName, byAttribute: named !== undefined, institution: institution ?? null };
}
