import { entry } from '@stile/assurance';
import type { Settings } from '@stile/config';
import { type Factor, factorFor, missingSettings, tokenTypes } from '@stile/factors';
import type { TokenKind } from '@stile/registry';
import { checkTokenType, findInstitutionRules } from '@stile/registry';
import type { PortalRequest } from '../portal/portal-request.ts';

/** A type of token that the user can add. */
export interface Offer extends TokenKind {
  readonly factor: Factor;
  readonly path: string;
}

export function canEnrol(factor: Factor, settings: Settings): boolean {
  return missingSettings(factor, settings) === undefined && (factor.canEnrol?.(settings) ?? true);
}

export function enrolmentPath(type: string, { kind }: Factor): string {
  return kind === 'provider' ? `/tokens/new/provider/${encodeURIComponent(type)}` : `/tokens/new/${type}`;
}

export function listOffers({ policy, http, session: { institution } }: PortalRequest): Offer[] {
  if (!findInstitutionRules(institution, policy).isAllowed) return [];
  return tokenTypes(policy)
    .flatMap((type): Offer[] => {
      const factor = factorFor(type, policy);
      if (factor === undefined || !canEnrol(factor, http.site.settings) || checkTokenType(type, institution, policy))
        return [];
      const provider = entry(policy.tokenProviders ?? {}, type) ?? null;
      return [{ type, factor, provider, path: enrolmentPath(type, factor) }];
    })
    .sort((a, b) => a.factor.rank - b.factor.rank);
}
