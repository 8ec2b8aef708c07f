import { createPublicKey, type KeyObject, X509Certificate } from 'node:crypto';
import { classNamed, findServiceProvider, type Policy, REGISTRY_SP, type ServiceProvider } from '@stile/assurance';
import {
  addressesOf,
  closest,
  loadSecret,
  registryAcsUrl,
  registryRequestKey,
  Sealer,
  type Settings,
} from '@stile/runtime';
import {
  type AuthnRequest,
  chooseAcs,
  type ExpectedRequest,
  explainRequestRefusal,
  publicKeyOf,
  readRedirectRequest,
  SamlError,
} from '@stile/saml';
import type { Problem, Verdict } from './verdict.ts';

/** Comparing names is slow, and a slip among a federation's thousands is a poor guess. */
const MOST_COMPARED = 1000;

/** The checks of the single sign-on route. */
export function checkRequest(query: string, policy: Policy, settings: Settings, now: number): Verdict {
  const find = (entityId: string): ServiceProvider | undefined =>
    findServiceProvider(policy, entityId, registryAcsUrl(settings));
  let issuer = '';
  const expected: ExpectedRequest = {
    destination: addressesOf(settings).ssoUrl,
    now,
    maxAgeMs: settings.timing.requestAge,
    clockSkewMs: settings.timing.clockSkew,
    limits: settings.limits,
    keysOf: (entityId) => {
      issuer = entityId;
      return keysOf(find(entityId), settings, now);
    },
  };
  try {
    const request = readRedirectRequest(query, expected);
    const acs = chooseAcs(request, find(issuer)?.acs ?? []);
    const { requestedContext: context, forceAuthn, isPassive, relayState, subject } = request;
    return {
      problem: unknownLevel(request, policy),
      read: { acs, ...context, forceAuthn, isPassive, subject: subject?.value, relayState },
      notes: request.scoping?.proxyCount === 0 ? ['ProxyCount is 0, so the service gets ProxyCountExceeded.'] : [],
    };
  } catch (error) {
    if (!(error instanceof SamlError)) throw error;
    const advice = [...explainRequestRefusal(error, query, expected), ...adviceOn(error, issuer, policy, settings)];
    return { problem: { code: error.code, message: error.message, advice } };
  }
}

function keysOf(sp: ServiceProvider | undefined, settings: Settings, now: number): readonly KeyObject[] | undefined {
  if (sp?.entityId === REGISTRY_SP.entityId) {
    return [createPublicKey(registryRequestKey(new Sealer(loadSecret(settings.keys, 'subject'))))];
  }
  if (sp?.validUntil === undefined || sp.validUntil > now) return sp?.signingCertificates.map(publicKeyOf);
  const expiry = new Date(sp.validUntil).toISOString();
  throw new SamlError('sp-metadata-expired', `The metadata of ${sp.entityId} expired at ${expiry}. Have it renewed.`);
}

function unknownLevel({ requestedContext }: AuthnRequest, policy: Policy): Problem | undefined {
  if (requestedContext === undefined || requestedContext.classes.some((name) => classNamed(name, policy))) return;
  return {
    code: 'no-known-level',
    message: 'The request names no class that the policy knows, so every login ends in NoAuthnContext.',
    advice: [
      `Have the service ask for one of these, or add an alias: ${policy.levels.map(({ name }) => name).join(', ')}`,
    ],
  };
}

function adviceOn({ code }: SamlError, issuer: string, policy: Policy, settings: Settings): string[] {
  const sp = policy.serviceProvidersById.get(issuer);
  if (code === 'signature-invalid' && sp) return describeCertificates(sp);
  if (code === 'acs-unregistered' && sp) {
    return sp.acs.map(({ url, index }) => `Registered: ${url}${index === undefined ? '' : ` (index ${index})`}`);
  }
  if (code === 'destination-mismatch') {
    return [`Have the service load the gateway's metadata again, or correct baseUrl in ${settings.file}.`];
  }
  if (code !== 'sp-unknown') return [];
  if (issuer === addressesOf(settings).entityId) {
    return ["This is the gateway's own request to the identity provider. Inspect the redirect before it."];
  }
  const known = [...policy.serviceProvidersById.keys()];
  const meant = known.length <= MOST_COMPARED ? closest(issuer, known) : undefined;
  return meant === undefined ? [] : [`The nearest in the policy is ${meant}. Entity IDs must match exactly.`];
}

function describeCertificates({ signingCertificates }: ServiceProvider): string[] {
  return signingCertificates.map((base64) => {
    const { subject, fingerprint256 } = new X509Certificate(Buffer.from(base64, 'base64'));
    return `Registered: ${subject?.replaceAll('\n', ', ')}, SHA-256 fingerprint ${fingerprint256}`;
  });
}
