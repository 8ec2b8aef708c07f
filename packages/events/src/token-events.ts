import { eventsOf } from './definition.ts';
import { boolean, bytes, instant, int, list, long, nullable, oneOf, record, string } from './shape.ts';

const actor = record('Actor', 'Who made a change.', {
  kind: oneOf('ActorKind', ['unknown', 'command', 'user', 'authority', 'api', 'system']),
  /** A person's keyed hash, or the name of an API credential. */
  id: nullable(string),
});

const attestation = record('Attestation', "What a maker in the policy vouched for. It names a key's model only.", {
  roots: list(string),
  aaguid: string,
  deviceBound: boolean,
});

const inStream = eventsOf('assurance', { subject: string, version: int, follows: nullable(string), actor }, [
  'subject',
]);
const personal = eventsOf('personal', { subject: string, item: string }, ['subject', 'item']);
const usage = eventsOf('usage', { tokenId: string }, ['tokenId']);

export const TOKEN_EVENTS = {
  TokenRegistered: inStream('A user holds a token. It cannot be used yet.', {
    tokenId: string,
    tokenType: string,
    institution: string,
    attestation: nullable(attestation),
  }),
  TokenSelfAsserted: inStream("A token became usable on its owner's word alone.", { tokenId: string }),
  TokenVetted: inStream('A token became usable at the full level of its type.', {
    tokenId: string,
    method: oneOf('VettingMethod', ['unknown', 'import']),
  }),
  TokenRevoked: inStream('A token can never be used again.', { tokenId: string }),

  PersonalDataSealed: personal('One encrypted item about a subject. A tombstone erases it.', { sealed: bytes }),

  TokenUsageRecorded: usage("A token's guard against guessing and second use changed.", {
    sequence: long,
    failures: int,
    lastFailureAt: nullable(instant),
    counter: nullable(long),
    lastUsedAt: nullable(instant),
  }),
};
