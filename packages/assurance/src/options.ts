/**
 * Variations of the rules, for SPs that were set up against another gateway. They follow from the policy alone, so a
 * replay derives them again. `resolveServiceOptions` in packages/stepup-compat gives those of an SP.
 */
export interface DecisionOptions {
  /** Only the levels' own names can be requested, and none of the policy's aliases. */
  readonly ignoreAliases: boolean;
  /** The first requested class that is known counts as a minimum, whatever the Comparison and the other classes. */
  readonly firstClassIsMinimum: boolean;
  /** A request without a known class is refused before the user is sent to the IdP. */
  readonly refuseUnknownClassesEarly: boolean;
  /** The floor is that of the tokens' institutions, and the IdP must not name another one. */
  readonly floorByTokenInstitution: boolean;
  /** The token's institution, and not the IdP's, limits for how long a browser is trusted. */
  readonly trustBrowserByTokenInstitution: boolean;
  /** AuthnInstant is never moved back to a second factor that was given earlier. */
  readonly authnInstantIgnoresSecondFactor: boolean;
}

export const DEFAULT_DECISION_OPTIONS: DecisionOptions = {
  ignoreAliases: false,
  firstClassIsMinimum: false,
  refuseUnknownClassesEarly: false,
  floorByTokenInstitution: false,
  trustBrowserByTokenInstitution: false,
  authnInstantIgnoresSecondFactor: false,
};
