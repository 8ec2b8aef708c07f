import { equalsInConstantTime, normaliseCode } from '../codes.ts';
import { logUnusableFile, monitored } from '../external/monitor.ts';
import type { ImportResult, SentCodeFactor, Verification } from '../factor.ts';
import { checkIdentifierOnly, identifiedBy, invalid, readIdentifier } from '../identifier.ts';
import { createCarrier } from './carriers.ts';
import { CODE_LENGTH, newSmsCode, smsText } from './message.ts';
import { toE164 } from './number.ts';
import { SmsSender } from './sender.ts';

const CARRIER = { name: 'sms', code: 'sms-not-sent', message: 'The SMS carrier did not take a message.' };
const NO_NUMBER =
  'identifier is not an international phone number. Start it with + and the country code, in a column of text.';

function importNumber(written = ''): ImportResult {
  const number = toE164(written);
  return number === undefined ? invalid(NO_NUMBER) : identifiedBy(number);
}

export const sms: SentCodeFactor = {
  kind: 'sent-code',
  type: 'sms',
  names: { en: 'Text message', nl: 'Sms' },
  icon: 'message',
  rank: 50,
  defaultLevel: 2,
  reservesName: true,
  messages: {
    en: {
      offer: 'A code by text message to your mobile phone.',
      hint: { atLogin: (digits) => `Number ending in ${digits}`, inPortal: (digits) => `number ending in ${digits}` },
    },
    nl: {
      offer: 'Een code per sms op je mobiele telefoon.',
      hint: { atLogin: (digits) => `Nummer eindigt op ${digits}`, inPortal: (digits) => `nummer eindigt op ${digits}` },
    },
  },
  requires: {
    section: 'sms',
    otherwise: 'no code can be sent',
    describeService: ({ sms }) => `The SMS carrier ${sms?.url ? `at ${new URL(sms.url).host}` : 'Spryng'}`,
  },

  connect: ({ sms }, logger) =>
    sms && new SmsSender(sms, monitored(CARRIER, logger, createCarrier(sms, logUnusableFile(logger)))),
  newCode: newSmsCode,
  writeMessage: smsText,
  parseRecipient: toE164,
  importToken: (row) => checkIdentifierOnly(row, 'a phone number') ?? importNumber(row.identifier),
  hint: (credential) => readIdentifier(credential).slice(-4),

  async verify(_credential, proof, _now, { challenge: sent } = {}): Promise<Verification> {
    const code = normaliseCode(proof).toUpperCase();
    if (code.length !== CODE_LENGTH || !/^[A-Z\d]+$/.test(code)) return { result: 'malformed' };
    return sent !== undefined && equalsInConstantTime(code, sent)
      ? { result: 'matched', counter: null }
      : { result: 'wrong' };
  },
};
