import { X509Certificate } from 'node:crypto';
import { classNamed, findServiceProvider, type Policy, type ServiceProvider } from '@stile/assurance';
import { expectedRequest } from '@stile/protocol-front';
import { addressesOf, closest, loadSecret, registryAcsUrl, Sealer, type Settings } from '@stile/runtime';
import { type AuthnRequest, chooseAcs, explainRequestRefusal, readRedirectRequest, SamlError } from '@stile/saml';
import type { Problem, Verdict } from './verdict.ts';

/** Comparing names is slow, and a slip among a federation's thousands is a poor guess. */
const MOST_COMPARED = 1000;

/** The checks of the single sign-on route. */
export function checkRequest(query: string, policy: Policy, settings: Settings, now: number): Verdict {
  let issuer = '';
  const find = (entityId: string): ServiceProvider | undefined => {
    issuer = entityId;
    return findServiceProvider(policy, entityId, registryAcsUrl(settings));
  };
  const subjects = (): Sealer => new Sealer(loadSecret(settings.keys, 'subject'));
  const expected = expectedRequest(settings, { find, subjects }, now);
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
