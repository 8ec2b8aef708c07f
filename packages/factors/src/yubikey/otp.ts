const MODHEX = 'cbdefghijklnrtuv';
/** What the same keys type under a Dvorak layout. */
const DVORAK = 'jxe.uidchtnbpygk';
const CIPHERTEXT_LENGTH = 32;
const LEAST_DIGITS = 8;

interface Otp {
  /** In modhex, as the validation service wants it. */
  readonly otp: string;
  /** Of the key that made it. */
  readonly identifier: string;
}

function decimal(id: bigint): string | undefined {
  return id < 2n ** 64n ? String(id).padStart(LEAST_DIGITS, '0') : undefined;
}

function parsePublicId(modhex: string): string | undefined {
  if (!/^([cbdefghijklnrtuv]{2}){1,8}$/.test(modhex)) return undefined;
  return decimal([...modhex].reduce((id, digit) => id * 16n + BigInt(MODHEX.indexOf(digit)), 0n));
}

/** A key's public id in decimal, padded to eight digits. For a key as it left the factory, that is its serial number. */
export function toIdentifier(written: string): string | undefined {
  const text = written.trim().replace(/^'/, '').toLowerCase();
  return /^\d{1,20}$/.test(text) ? decimal(BigInt(text)) : parsePublicId(text);
}

/**
 * A key is a keyboard, so what arrives depends on the layout and on caps lock. Some keys are set to type a prefix and
 * a colon first, and over NFC the OTP ends a URL. Text that fits both layouts has two readings.
 */
export function readOtp(typed: string): Otp[] {
  const text =
    typed
      .normalize('NFKC')
      .trim()
      .toLowerCase()
      .split(/[:/#=]/)
      .at(-1) ?? '';
  // With caps lock, some systems type Dvorak's full stop shifted.
  const keys = [...text.replaceAll('>', '.')];
  return [MODHEX, DVORAK].flatMap((layout) => {
    if (!keys.every((key) => layout.includes(key))) return [];
    const otp = keys.map((key) => MODHEX[layout.indexOf(key)]).join('');
    const identifier = parsePublicId(otp.slice(0, -CIPHERTEXT_LENGTH));
    return identifier === undefined ? [] : [{ otp, identifier }];
  });
}
