import { randomInt } from 'node:crypto';
import type { CodeMessage } from '../external/clients.ts';

/** Without I, O, 0 and 1, which are misread. Eight of these make 40 bits. */
const CODE_ALPHABET = 'ABCDEFGHJKLMNPQRSTUVWXYZ23456789';
export const CODE_LENGTH = 8;
/** Keeps the longest text within one message of 160 characters. */
const LONGEST_SERVICE = 60;

type Texts = Readonly<Record<CodeMessage['purpose'], (service: string) => string>>;

const EN: Texts = {
  login: (service) => `Use it to log in to ${service}. Never share it.`,
  register: (service) => `Use it to register this phone at ${service}. Not you? Ignore this.`,
  vet: (service) => `Use it only in person at the service desk, to activate this phone at ${service}.`,
};

const NL: Texts = {
  login: (service) => `Hiermee log je in bij ${service}. Deel de code nooit.`,
  register: (service) => `Hiermee registreer je deze telefoon bij ${service}. Niet jij? Negeer dit.`,
  vet: (service) => `Gebruik deze alleen zelf aan de balie, om je telefoon te activeren bij ${service}.`,
};

export function newSmsCode(): string {
  return Array.from({ length: CODE_LENGTH }, () => CODE_ALPHABET[randomInt(CODE_ALPHABET.length)]).join('');
}

/** One line from the GSM 03.38 alphabet. Any other character would make the message cost three. */
function toGsmAlphabet(name: string): string {
  const text = name
    .normalize('NFKD')
    .replace(/[\p{M}\p{Cf}]/gu, '')
    .replace(/\p{Pd}/gu, '-')
    .replace(/[‘’]/g, "'")
    .replace(/[^\w!"#%&'()*+,./:;=?@ßæÆøØ-]+/g, ' ')
    .trim();
  return text.length > LONGEST_SERVICE ? `${text.slice(0, LONGEST_SERVICE - 3)}...` : text;
}

/** In Dutch if the language is Dutch, and otherwise in English. */
export function smsText({ code, language, purpose, service }: CodeMessage): string {
  const name = toGsmAlphabet(service);
  return /^nl(\b|_)/i.test(language)
    ? `Je sms-code: ${code}\n${NL[purpose](name || 'de dienst')}`
    : `Your SMS code: ${code}\n${EN[purpose](name || 'the service')}`;
}
