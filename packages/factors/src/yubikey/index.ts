import { logUnusableFile, monitored } from '../external/monitor.ts';
import type { ImportResult, TypedCodeFactor, Verification } from '../factor.ts';
import { checkIdentifierOnly, identifiedBy, invalid, readIdentifier } from '../identifier.ts';
import { messages } from './messages.ts';
import { readOtp, toIdentifier } from './otp.ts';
import { createValidation } from './validation.ts';

const YUBICO = {
  name: 'yubico',
  code: 'yubico-unavailable',
  message: "Yubico's validation service did not check a YubiKey.",
};
const NO_ID =
  "identifier is not a YubiKey's public id. Write its number, of up to 64 bits, or the first 12 letters that it types.";

function importPublicId(written = ''): ImportResult {
  const identifier = toIdentifier(written);
  return identifier === undefined ? invalid(NO_ID) : identifiedBy(identifier);
}

export const yubikey: TypedCodeFactor = {
  kind: 'typed-code',
  type: 'yubikey',
  names: { en: 'YubiKey', nl: 'YubiKey' },
  icon: 'usb',
  rank: 20,
  defaultLevel: 3,
  reservesName: true,
  // The number is printed on the key, so the desk can tell whose a found one is.
  isSearchable: true,
  input: 'typedByKey',
  messages,
  enrolment: { kind: 'identified-by-code', identify: (code) => readOtp(code)[0]?.identifier },
  requires: {
    section: 'yubico',
    otherwise: 'no key can be checked',
    describeService: ({ yubico }) => `The YubiKey validation service at ${yubico && new URL(yubico.url).host}`,
  },

  connect: ({ yubico }, logger) =>
    yubico && {
      timeoutMs: yubico.timeout,
      validate: monitored(YUBICO, logger, createValidation(yubico, logUnusableFile(logger))),
    },
  importToken: (row) => checkIdentifierOnly(row, "the key's public id") ?? importPublicId(row.identifier),
  hint: readIdentifier,

  async verify(credential, proof, _now, { validator } = {}): Promise<Verification> {
    const readings = readOtp(proof);
    if (readings.length === 0) return { result: 'malformed' };
    // The service accepts anyone's key, so whose it is must be settled here.
    const own = readings.find(({ identifier }) => identifier === readIdentifier(credential));
    if (own === undefined) return { result: 'wrong', isOtherToken: true };
    const verdict = await validator?.validate(own.otp);
    return verdict === undefined || verdict.result === 'failed' ? { result: 'unavailable' } : verdict;
  },
};
