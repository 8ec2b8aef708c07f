import { createHmac, timingSafeEqual } from 'node:crypto';
import type { Outcome } from './catalogue.ts';

/**
 * Covers all that the signer acts on. The fields are listed, not encoded, so that a later schema leaves it valid.
 * A refusal has one too, because some SPs carry on at a lower level after NoAuthnContext.
 */
function computeMac(outcome: Outcome, key: Buffer): string {
  const { request, firstFactor, upstreamStatus } = outcome.inputs;
  const verdict =
    outcome.type === 'AuthenticationGranted'
      ? [outcome.level, outcome.classRef, outcome.authnInstant, outcome.tokenId]
      : [outcome.reason, upstreamStatus];
  const { type, id, time, login } = outcome;
  const asked = [request.sp, request.requestId, Boolean(request.secondFactorOnly)];
  const covered = [type, id, time, login, firstFactor?.subject ?? null, ...asked, ...verdict];
  return createHmac('sha256', key).update(JSON.stringify(covered)).digest('base64url');
}

export function authenticate(outcome: Outcome, key: Buffer): Outcome {
  return { ...outcome, mac: computeMac(outcome, key) };
}

export function isAuthentic(outcome: Outcome, key: Buffer): boolean {
  const [given, expected] = [Buffer.from(outcome.mac), Buffer.from(computeMac(outcome, key))];
  return given.length === expected.length && timingSafeEqual(given, expected);
}
