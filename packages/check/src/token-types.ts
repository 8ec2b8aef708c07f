import { type Assurance, entry, liveTokens, type PolicyDocument } from '@stile/assurance';
import type { Settings } from '@stile/config';
import { createExternalClients, factorFor } from '@stile/factors';
import { createLogger } from '@stile/telemetry';
import { count, printable } from '@stile/terminal';
import type { Findings } from './findings.ts';

const SECTIONS: Readonly<Record<string, 'sms' | 'yubico'>> = { sms: 'sms', yubikey: 'yubico' };

/** What keeps a type from working, if anything does. */
function findMissingSetup(type: string, settings: Settings, policy: PolicyDocument): string | undefined {
  if (factorFor(type, policy) === undefined) return 'the policy has no such entry in tokenProviders';
  const section = entry(SECTIONS, type);
  return section !== undefined && settings[section] === undefined ? `${section} is not set in the settings` : undefined;
}

/** Reads the API keys. It calls neither service, since a message costs money and an OTP takes a YubiKey. */
export async function checkExternalServices({ sms, yubico }: Settings, findings: Findings): Promise<void> {
  const services = [
    ...(sms
      ? [{ section: { sms }, name: `The SMS carrier ${sms.url ? `at ${new URL(sms.url).host}` : 'Spryng'}` }]
      : []),
    ...(yubico ? [{ section: { yubico }, name: `The YubiKey validation service at ${new URL(yubico.url).host}` }] : []),
  ];
  for (const { section, name } of services) {
    if (await findings.attempt(() => createExternalClients(section, createLogger('error'))))
      findings.ok(`${name} has an API key. It was not called`);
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
