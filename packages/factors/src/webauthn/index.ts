import type { PasskeyFactor, Verification } from '../factor.ts';
import { invalid } from '../identifier.ts';
import { requestOptions, verifyAssertion } from './assertion.ts';
import { resolveRpId } from './relying-party.ts';

export const webauthn: PasskeyFactor = {
  kind: 'passkey',
  type: 'webauthn',
  names: { en: 'Passkey', nl: 'Passkey' },
  icon: 'key',
  rank: 10,
  defaultLevel: 2,
  messages: {
    en: { offer: 'Your fingerprint, face or security key. The safest choice.' },
    nl: { offer: 'Je vingerafdruk, gezicht of beveiligingssleutel. De veiligste keuze.' },
  },

  // A passkey that exists carries its own domain, so only a new one needs a domain from the settings.
  canEnrol: (settings) => resolveRpId(settings).kind === 'resolved',
  importToken: () => invalid('type webauthn cannot be imported. Its owner adds a passkey in self-service.'),
  requestOptions,

  async verify(credential, proof, _now, { challenge, origin } = {}): Promise<Verification> {
    if (challenge === undefined || origin === undefined) return { result: 'wrong' };
    return verifyAssertion(credential, proof, { challenge, origin });
  },
};
