import { type Assurance, entry, liveTokens, type PolicyDocument } from '@stile/assurance';
import type { Settings } from '@stile/config';
import { createExternalClients, FACTORS, factorFor, missingSettings } from '@stile/factors';
import { createLogger } from '@stile/telemetry';
import { count, printable } from '@stile/terminal';
import type { Findings } from './findings.ts';

/** What keeps a type from working, if anything does. */
function findMissingSetup(type: string, settings: Settings, policy: PolicyDocument): string | undefined {
  const factor = factorFor(type, policy);
  if (factor === undefined) return 'the policy has no such entry in tokenProviders';
  const missing = missingSettings(factor, settings);
  return missing && `${missing.section} is not set in the settings`;
}

/** Reads the API keys. It calls no service, since a message costs money and an OTP takes a YubiKey. */
export async function checkExternalServices(settings: Settings, findings: Findings): Promise<void> {
  for (const factor of FACTORS.values()) {
    if (factor.requires === undefined || missingSettings(factor, settings)) continue;
    if (await findings.attempt(() => createExternalClients(settings, createLogger('error'), [factor])))
      findings.ok(`${factor.requires.describeService(settings)} has an API key. It was not called`);
  }
}

/** Every type has a level by default, so only a list that names one shows that the operator means to use it. */
export function checkNamedTypes(settings: Settings, policy: PolicyDocument, findings: Findings): void {
  const named = [...Object.values(policy.institutions), ...policy.aliases].flatMap(({ tokenTypes = [] }) => tokenTypes);
  for (const type of new Set(named)) {
    const missing = findMissingSetup(type, settings, policy);
    if (missing)
      findings.warning(
        `The policy lists the token type ${printable(type)}, but ${missing}. Nobody can add or use one.`,
      );
  }
}

export function checkHeldTypes(
  settings: Settings,
  policy: PolicyDocument,
  users: Iterable<readonly [string, Assurance]>,
  findings: Findings,
): void {
  const held = new Map<string, number>();
  for (const [, user] of users) for (const { type } of liveTokens(user)) held.set(type, (held.get(type) ?? 0) + 1);
  for (const [type, number] of held) {
    const tokens = `${count(number, 'token')} of the type ${printable(type)} cannot be used`;
    const missing = findMissingSetup(type, settings, policy);
    // A type without a level is off on purpose. One with a level is asked for at a login, which then fails.
    if (entry(policy.tokenLevels, type) === undefined)
      findings.warning(`${tokens}: the policy gives that type no level.`);
    else if (missing) findings.problem(`${tokens}: ${missing}. Set it up, or take the type's level away.`);
  }
}
