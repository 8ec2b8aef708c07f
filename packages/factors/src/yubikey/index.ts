import type { Checked, Credential, Factor } from '../factor.ts';
import { enrolByIdentifier, readIdentifier } from '../identified.ts';
import { readOtp, toIdentifier } from './otp.ts';
import type { Validator } from './validation.ts';

const NO_ID = {
  fault:
    "identifier is not a YubiKey's public id. Write its number, of up to 64 bits, or the first 12 letters that it types.",
};

export function yubikey(validate: Validator | undefined): Factor {
  return {
    kind: 'yubikey',
    enrol: (listing) => enrolByIdentifier(listing, "the key's public id", (written) => toIdentifier(written) ?? NO_ID),
    hint: readIdentifier,

    async verify(credential: Credential, proof: string): Promise<Checked> {
      const readings = readOtp(proof);
      if (readings.length === 0) return { result: 'malformed' };
      // The service accepts anyone's key, so whose it is must be settled here.
      const own = readings.find(({ identifier }) => identifier === readIdentifier(credential));
      if (own === undefined) return { result: 'wrong', otherKey: true };
      const verdict = await validate?.(own.otp);
      return verdict === undefined || 'failure' in verdict ? { result: 'unavailable' } : verdict;
    },
  };
}
