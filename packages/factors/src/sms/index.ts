import type { Ceremony, Checked, Credential, Factor } from '../factor.ts';
import { enrolByIdentifier, isSame, readIdentifier } from '../identified.ts';
import { compact } from '../typed.ts';
import { CODE_LENGTH } from './message.ts';
import { toE164 } from './number.ts';

const NO_NUMBER = {
  fault: 'identifier is not an international phone number. Start it with + and the country code, in a column of text.',
};

export const sms: Factor = {
  kind: 'sms',
  enrol: (listing) => enrolByIdentifier(listing, 'a phone number', (written) => toE164(written) ?? NO_NUMBER),
  hint: (credential) => readIdentifier(credential).slice(-4),

  async verify(_credential: Credential, proof: string, _now: number, ceremony?: Ceremony): Promise<Checked> {
    const code = compact(proof).toUpperCase();
    if (code.length !== CODE_LENGTH || !/^[A-Z\d]+$/.test(code)) return { result: 'malformed' };
    return ceremony !== undefined && isSame(code, ceremony.challenge)
      ? { result: 'matched', counter: null }
      : { result: 'wrong' };
  },
};
