import { isIP } from 'node:net';
import type { Settings } from '@stile/config';
import { getDomain } from 'tldts';

type Hosts = Pick<Settings, 'baseUrl' | 'webauthn'> & { readonly registry?: { readonly baseUrl: string } };

type RpIdResult =
  { readonly kind: 'resolved'; readonly rpId: string } | { readonly kind: 'impossible'; readonly fault: string };

/** The domain that new passkeys belong to, or why there is none. They are made at the registry and used at the gateway. */
export function resolveRpId({ baseUrl, registry, webauthn }: Hosts): RpIdResult {
  const hosts = [baseUrl, registry?.baseUrl ?? baseUrl].map((url) => new URL(url).hostname);
  const address = hosts.find((host) => host.startsWith('[') || isIP(host) !== 0);
  if (address !== undefined) {
    return {
      kind: 'impossible',
      fault: `Browsers refuse passkeys at an IP address. Replace ${address} by a name, such as localhost.`,
    };
  }
  const serveAll = (domain: string): boolean => hosts.every((host) => mayUse(host, domain));
  const candidates = webauthn?.rpId === undefined ? listSuffixes(hosts[0] ?? '') : [webauthn.rpId];
  const rpId = candidates.find(serveAll);
  if (rpId !== undefined) return { kind: 'resolved', rpId };
  const named = [...new Set(hosts)].join(' and ');
  return {
    kind: 'impossible',
    fault:
      webauthn?.rpId === undefined
        ? `${named} share no domain that passkeys can belong to. Give the gateway and the registry names under one domain.`
        : `webauthn.rpId ${webauthn.rpId} does not serve ${named}. Write the host itself, or a domain of yours above it.`,
  };
}

/** Longest first. */
function listSuffixes(host: string): string[] {
  return host.split('.').map((_, index, labels) => labels.slice(index).join('.'));
}

// WebAuthn 5.1.3: the host itself, or a registrable suffix of it. So never co.uk or github.io.
function mayUse(host: string, rpId: string): boolean {
  const registrable = getDomain(host, { allowPrivateDomains: true });
  return host === rpId || (registrable !== null && host.endsWith(`.${rpId}`) && rpId.length >= registrable.length);
}
