import { entry } from '@stile/assurance';
import { type Factor, factorFor, resolveRpId, tokenTypes } from '@stile/factors';
import type { TokenKind } from '@stile/registry';
import { checkTokenType, findInstitutionRules } from '@stile/registry';
import type { PortalRequest } from '../portal/portal-request.ts';
import type { Site } from '../site.ts';

/** The harder to phish or to intercept, the earlier. */
const ORDER: readonly Factor['kind'][] = ['webauthn', 'yubikey', 'provider', 'totp', 'sms'];

/** A type of token that a visitor can add. */
export interface Offer extends TokenKind {
  readonly kind: Factor['kind'];
  readonly path: string;
}

export function isSetUp(kind: Factor['kind'], { settings, outside }: Site): boolean {
  if (kind === 'webauthn') return 'rpId' in resolveRpId(settings);
  if (kind === 'sms') return outside.sms !== undefined;
  return kind !== 'yubikey' || outside.yubico !== undefined;
}

export function providerPath(type: string): string {
  return `/tokens/new/provider/${encodeURIComponent(type)}`;
}

export function listOffers({ policy, http, session: { institution } }: PortalRequest): Offer[] {
  if (!findInstitutionRules(institution, policy).isAllowed) return [];
  return tokenTypes(policy)
    .flatMap((type): Offer[] => {
      const kind = factorFor(type, policy)?.kind;
      if (kind === undefined || !isSetUp(kind, http.site) || checkTokenType(type, institution, policy)) return [];
      const provider = entry(policy.tokenProviders ?? {}, type) ?? null;
      return [{ type, kind, provider, path: provider ? providerPath(type) : `/tokens/new/${type}` }];
    })
    .sort((a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind));
}
