// What the front demands of a message, apart from its login. `stile inspect` runs the same.
import { createPublicKey, type KeyObject } from 'node:crypto';
import { followsStepup, type Policy, REGISTRY_SP, type ServiceProvider } from '@stile/assurance';
import { buildAddresses, PATHS, type Settings } from '@stile/config';
import { registryRequestKey, type Sealer } from '@stile/keys';
import {
  type ExpectedRequest,
  type ExpectedResponse,
  parsePublicKey,
  SamlError,
  type UpstreamAssertion,
} from '@stile/saml';
import { firstValue } from './login/name-id.ts';
import type { Upstream } from './trust.ts';

const LONGEST_INSTITUTION = 255;

export type Route = 'regular' | 'second-factor-only';

export interface Requesters {
  /** Without it, no SP has a profile. */
  readonly policy?: Policy;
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

export function expectedRequest(
  settings: Settings,
  requesters: Requesters,
  now: number,
  route: Route = 'regular',
): ExpectedRequest {
  const { policy } = requesters;
  return {
    destination: ssoUrlOf(route, settings),
    now,
    maxAgeMs: settings.timing.requestAge,
    clockSkewMs: settings.timing.clockSkew,
    limits: settings.limits,
    keysOf: (entityId) => keysOf(onRoute(requesters.find(entityId), route, settings), requesters, now),
    isBare: (entityId) => policy !== undefined && followsStepup(requesters.find(entityId), policy),
    withExtensions: route === 'second-factor-only',
  };
}

export function routeOf(sp: ServiceProvider | undefined): Route {
  return sp?.secondFactorOnly === undefined ? 'regular' : 'second-factor-only';
}

export function ssoUrlOf(route: Route, { baseUrl }: Settings): string {
  return baseUrl + (route === 'regular' ? PATHS.singleSignOn : PATHS.secondFactorOnly);
}

function onRoute(sp: ServiceProvider | undefined, route: Route, settings: Settings): ServiceProvider | undefined {
  if (sp === undefined || routeOf(sp) === route) return sp;
  throw new SamlError(
    'sp-wrong-route',
    `The service ${sp.entityId} is unknown at this address. The policy has it send its requests to ${ssoUrlOf(routeOf(sp), settings)}.`,
  );
}

function keysOf(sp: ServiceProvider | undefined, requesters: Requesters, now: number): KeyObject[] | undefined {
  if (sp?.entityId === REGISTRY_SP.entityId) return [createPublicKey(registryRequestKey(requesters.subjects()))];
  if (sp?.validUntil === undefined || sp.validUntil > now) return sp?.signingCertificates.map(parsePublicKey);
  const expiry = new Date(sp.validUntil).toISOString();
  throw new SamlError('sp-metadata-expired', `The metadata of ${sp.entityId} expired at ${expiry}. Have it renewed.`);
}

export function expectedResponse(
  settings: Settings,
  upstream: Upstream,
  decryptionKeys: readonly KeyObject[],
  now: number,
): ExpectedResponse {
  const { entityId: audience, acsUrl } = buildAddresses(settings);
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
  return {
    subjectName,
    byAttribute: named !== undefined,
    institution: institution ? checkedInstitution(institution) : null,
  };
}

/** An institution enters the log. */
export function checkedInstitution(institution: string): string {
  if (institution.length <= LONGEST_INSTITUTION) return institution;
  throw new SamlError(
    'institution-invalid',
    `The institution is longer than ${LONGEST_INSTITUTION} characters. Check what its sender releases.`,
  );
}
