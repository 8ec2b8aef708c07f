import type { Settings } from '@stile/config';
import { resolveRpId } from '@stile/factors';
import type { Findings } from './findings.ts';

/** Other tokens work without passkeys, so only a setting that asks for them makes their lack a problem. */
export function checkPasskeys(settings: Settings, findings: Findings): void {
  const party = resolveRpId(settings);
  if (party.kind === 'resolved') {
    const lack = settings.registry === undefined ? ', but none can be added without a registry' : '';
    findings.ok(`Passkeys belong to ${party.rpId}${lack}`);
  } else if (settings.webauthn?.rpId === undefined) findings.warning(`Passkeys cannot work. ${party.fault}`);
  else findings.problem(`Passkeys cannot work. ${party.fault}`);
}
