// A token type that Stile does not have: a printed list of numbered codes, such as "7-3fa9c1d2".
import { createHmac } from 'node:crypto';
import type { TypedCodeFactor, TypedCodeMessages, Verification } from '@stile/factors';

export function codeOnList(secret: string, number: number): string {
  return `${number}-${createHmac('sha256', secret).update(String(number)).digest('hex').slice(0, 8)}`;
}

const en: TypedCodeMessages = {
  offer: 'Codes on a sheet of paper.',
  login: { lead: 'Enter the next code on your list.' },
  enrolment: { title: 'Add a code list', lead: 'Print the list for this key, and enter its first code.' },
  vetting: 'Ask the user for the next code on their list.',
  field: 'Code from the list',
  problems: { malformed: 'That is no code.', wrong: 'That code is not on the list.', replayed: 'That code is used.' },
};

/** @public The test registers it in a build of its own. */
export const codeList: TypedCodeFactor = {
  kind: 'typed-code',
  type: 'code-list',
  names: { en: 'Code list', nl: 'Codelijst' },
  icon: 'key',
  rank: 60,
  defaultLevel: 2,
  input: 'letters',
  messages: { en, nl: { ...en, login: { lead: 'Vul de volgende code van je lijst in.' } } },
  enrolment: {
    kind: 'shared-secret',
    provision: ({ seed }) => ({ credential: { secret: seed }, uri: `code-list:${seed}`, key: seed }),
  },

  importToken: ({ secret }) =>
    secret
      ? { kind: 'valid', enrolment: { credential: { secret } } }
      : { kind: 'invalid', fault: 'secret is empty. A code list needs its secret.' },

  async verify({ secret = '' }, proof): Promise<Verification> {
    const number = Number(/^(\d{1,3})-/.exec(proof)?.[1]);
    if (Number.isNaN(number)) return { result: 'malformed' };
    return proof === codeOnList(secret, number) ? { result: 'matched', counter: number } : { result: 'wrong' };
  },
};
