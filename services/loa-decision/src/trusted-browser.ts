import { type Inputs, type Remembered, trustedBrowserSeconds } from '@stile/assurance';
import type { Sealer } from '@stile/keys';
import type { PolicyVersion } from '@stile/projections';
import type { LoginFields } from '@stile/sessions';
import { resolveServiceOptions } from '@stile/stepup-compat/profile';
import type { Evaluation } from './evaluate.ts';

interface Memory extends Remembered {
  readonly rulesVersion: number;
  readonly until: number;
}

// The subject is part of the context, so another user's cookie does not even open.
const contextFor = (subject: string): string => `remembered ${subject}`;

/** The cookie for a second factor that was just given, if the policy lets this login leave one. */
export function remember(
  { decision, granted, inputs }: Evaluation,
  { policy, rulesVersion }: PolicyVersion,
  sealer: Sealer,
): LoginFields['remember'] | undefined {
  const { firstFactor, now } = inputs;
  if (decision.kind !== 'grant' || decision.basis !== 'token' || !granted || firstFactor === null) return undefined;
  const seconds = trustedBrowserSeconds(
    'set',
    inputs,
    granted,
    policy,
    resolveServiceOptions(inputs.request.sp, policy),
  );
  if (seconds === 0) return undefined;
  const memory: Memory = { tokenId: granted.id, instant: now, rulesVersion, until: now + seconds * 1000 };
  return { cookie: sealer.sealText(contextFor(firstFactor.subject), memory), seconds };
}

export function recall(
  cookie: string | undefined,
  { firstFactor, now }: Inputs,
  { rulesVersion }: PolicyVersion,
  sealer: Sealer,
): Remembered | null {
  const memory = firstFactor === null ? undefined : sealer.openText<Memory>(contextFor(firstFactor.subject), cookie);
  if (memory === undefined || memory.rulesVersion !== rulesVersion || now >= memory.until) return null;
  return { tokenId: memory.tokenId, instant: memory.instant };
}
