// What `profile: stepup` changes in how the front takes a request. No check of its signature or age is among it.
import { followsStepup, type Policy, type ServiceProvider } from '@stile/assurance';
import { type AuthnRequest, chooseAcs } from '@stile/saml';

export interface Acs {
  readonly acsUrl: string;
  /** The request names an address that is not registered, and is answered at another. */
  readonly isReplaced: boolean;
}

/** Always a registered address. Stepup knows neither an index nor a default. */
export function acsFor(asked: AuthnRequest, sp: ServiceProvider, policy: Policy): Acs {
  const [first] = sp.acs;
  if (first === undefined || !followsStepup(sp, policy)) return { acsUrl: chooseAcs(asked, sp.acs), isReplaced: false };
  const named = sp.acs.find(({ url }) => url === asked.acsUrl);
  return { acsUrl: (named ?? first).url, isReplaced: named === undefined && asked.acsUrl !== undefined };
}

/** Stepup returns no empty RelayState, and reads a Subject only where it names the user. */
export function asStepupTakes(asked: AuthnRequest, isSecondFactorOnly: boolean): AuthnRequest {
  const { relayState, subject, ...rest } = asked;
  return { ...rest, ...(relayState && { relayState }), ...(isSecondFactorOnly && subject && { subject }) };
}
