// Adding a token that is proven on one page: an app, a passkey or a YubiKey.
import {
  creationOptions,
  type Enrolling,
  FACTORS,
  factorFor,
  readOtp,
  resolveRpId,
  verifyRegistration,
} from '@stile/factors';
import { CommandRejected } from '@stile/registry';
import { Secret, TOTP } from 'otpauth';
import type { PortalRequest, PortalRoute } from '../portal/portal-request.ts';
import { enrolmentRoutes, heldCredentials, holds, identifiedBy, labelIn, type Slot, shortened } from './enrolling.ts';
import { passkeyEnrolmentPage, totpEnrolmentPage } from './pages/enrolment.ts';
import { yubikeyEnrolmentPage } from './pages/external-enrolment.ts';

/** 160 bits, as RFC 4226 advises. */
const SECRET_HEX_LENGTH = 40;

function accountName({ session: { identity } }: PortalRequest): string {
  return shortened(identity.mail ?? identity.displayName ?? identity.name);
}

function appOf(visit: PortalRequest, { secret }: Slot): TOTP {
  return new TOTP({
    issuer: new URL(visit.http.site.settings.baseUrl).hostname,
    // A colon parts the issuer from the account, even when it is escaped.
    label: accountName(visit).replaceAll(':', '.'),
    secret: Secret.fromHex(secret.slice(0, SECRET_HEX_LENGTH)),
  });
}

function enrollingOf(visit: PortalRequest, { secret }: Slot): Enrolling {
  const { site } = visit.http;
  const party = resolveRpId(site.settings);
  if ('fault' in party) throw new CommandRejected('type-off');
  return {
    rpId: party.rpId,
    origin: new URL(site.baseUrl).origin,
    challenge: Buffer.from(secret, 'hex').toString('base64url'),
    held: heldCredentials(visit, 'webauthn'),
    attestation: visit.policy.attestation,
  };
}

export const ENROLMENT_ROUTES: readonly PortalRoute[] = [
  ...enrolmentRoutes(
    'totp',
    (visit, slot, problem) => {
      const app = appOf(visit, slot);
      const view = { slot: slot.slot, label: labelIn(visit), problem, uri: app.toString(), secret: app.secret.base32 };
      return visit.show(totpEnrolmentPage(visit.shell, view), problem ? 422 : 200);
    },
    async (visit, slot) => {
      const credential = { secret: appOf(visit, slot).secret.base32 };
      const verdict = await FACTORS.get('totp')?.verify(credential, visit.http.field('code'), Date.now());
      if (verdict?.result !== 'matched')
        return visit.text.problems[verdict?.result === 'malformed' ? 'malformed' : 'wrong'];
      return { enrolment: { credential }, attestation: null, counter: verdict.counter };
    },
  ),
  ...enrolmentRoutes(
    'webauthn',
    (visit, slot, problem) => {
      const { login, identity } = visit.session;
      const owner = { subject: login.subject, name: accountName(visit), displayName: identity.displayName };
      const view = {
        slot: slot.slot,
        label: labelIn(visit),
        problem,
        options: creationOptions(enrollingOf(visit, slot), owner),
      };
      return visit.show(passkeyEnrolmentPage(visit.shell, view), problem ? 422 : 200);
    },
    async (visit, slot) => {
      const result = await verifyRegistration(visit.http.field('credential'), enrollingOf(visit, slot), Date.now());
      if ('fault' in result) return visit.text.problems[result.fault === 'duplicate' ? 'duplicate' : 'passkey'];
      return { ...result, counter: null };
    },
  ),
  ...enrolmentRoutes(
    'yubikey',
    (visit, { slot }, problem) =>
      visit.show(yubikeyEnrolmentPage(visit.shell, { slot, label: labelIn(visit), problem }), problem ? 422 : 200),
    async (visit) => {
      const { problems } = visit.text.outside.yubikey;
      const typed = visit.http.field('code');
      const identifier = readOtp(typed)[0]?.identifier;
      if (identifier === undefined) return problems.malformed;
      if (holds(visit, 'yubikey', identifier)) return problems.duplicate;
      const factor = factorFor('yubikey', visit.policy, visit.http.site.outside);
      const { result = 'unavailable' } = (await factor?.verify({ identifier }, typed, Date.now())) ?? {};
      return result === 'matched' ? identifiedBy(identifier) : problems[result];
    },
  ),
];
