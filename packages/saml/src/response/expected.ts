import type { KeyObject } from 'node:crypto';
import { quote, SamlError } from '../errors.ts';
import type { Clock } from '../message.ts';
import type { Limits } from '../types.ts';
import type { Element } from '../xml/nodes.ts';
import { readToken } from '../xml/values.ts';

export interface ExpectedResponse extends Clock {
  /** The upstream IdP's entity ID, and its signing keys. */
  readonly issuer: string;
  readonly keys: readonly KeyObject[];
  /** Our own entity ID. */
  readonly audience: string;
  readonly acsUrl: string;
  readonly decryptionKeys: readonly KeyObject[];
  /** Lets an unsigned Response end a login as failed. It can never let one succeed. */
  readonly acceptUnsignedFailures: boolean;
  readonly limits: Limits;
}

export function checkIssuer(element: Element, expected: ExpectedResponse): void {
  const issuer = readToken(element);
  if (issuer === expected.issuer) return;
  throw new SamlError(
    'issuer-mismatch',
    `The Issuer is ${quote(issuer)}, not ${expected.issuer}. Check the entity ID in the upstream metadata.`,
  );
}

export function unsolicited(): SamlError {
  return new SamlError(
    'response-unsolicited',
    'The Response has no signed InResponseTo, so it answers no request. Start the login at the service, not at the identity provider.',
  );
}
