import { createDecrypter, type Decrypter } from '../encryption/decrypt.ts';
import { SamlError } from '../errors.ts';
import { bounded, boundedList, checkNotInFuture, checkVersion, defined, readSubjectNameId } from '../message.ts';
import { NS } from '../names.ts';
import type { NameId, UpstreamAssertion } from '../types.ts';
import type { Element } from '../xml/nodes.ts';
import { children, optionalChild, requiredChild } from '../xml/tree.ts';
import { readToken, required, timeAttribute, tokenAttribute } from '../xml/values.ts';
import { checkBearer, checkConditions, checkNotPassed } from './conditions.ts';
import { checkIssuer, type ExpectedResponse } from './expected.ts';
import { readAttributes } from './read-attributes.ts';

type Authentication = Pick<
  UpstreamAssertion,
  'authnInstant' | 'classRef' | 'authenticatingAuthorities' | 'sessionNotOnOrAfter'
>;

/** Checks and reads a signed assertion. `claimed` is the Response's InResponseTo, and `confirmed` the assertion's. */
export function readAssertion(
  element: Element,
  claimed: string | undefined,
  expected: ExpectedResponse,
): { assertion: UpstreamAssertion; confirmed: string | undefined } {
  checkVersion(element);
  required(tokenAttribute, element, 'ID');
  checkIssuer(requiredChild(element, NS.assertion, 'Issuer'), expected);
  checkNotInFuture('IssueInstant', required(timeAttribute, element, 'IssueInstant'), expected);
  const subject = requiredChild(element, NS.assertion, 'Subject');
  const confirmed = checkBearer(subject, claimed, expected);
  const proxyRestriction = checkConditions(optionalChild(element, NS.assertion, 'Conditions'), expected);
  const decrypt = createDecrypter(expected);
  const assertion = defined({
    ...readAuthentication(element, expected),
    nameId: readSubject(subject, decrypt),
    attributes: readAttributes(element, decrypt),
    proxyRestriction,
  });
  return { assertion, confirmed };
}

function readSubject(subject: Element, decrypt: Decrypter): NameId | undefined {
  const plain = optionalChild(subject, NS.assertion, 'NameID');
  const encrypted = optionalChild(subject, NS.assertion, 'EncryptedID');
  if (plain && encrypted) {
    throw new SamlError('element-repeated', 'The Subject has both a NameID and an EncryptedID. Send only one.');
  }
  const element = encrypted ? decrypt(encrypted, 'NameID') : plain;
  return element && readSubjectNameId(element);
}

/** The latest AuthnStatement describes the login, and the soonest end of any of them ends the session. */
function readAuthentication(assertion: Element, expected: ExpectedResponse): Authentication {
  const statements = boundedList(children(assertion, NS.assertion, 'AuthnStatement'));
  const readInstant = (statement: Element): number => required(timeAttribute, statement, 'AuthnInstant');
  const latest =
    statements.toSorted((left, right) => readInstant(right) - readInstant(left))[0] ??
    requiredChild(assertion, NS.assertion, 'AuthnStatement');
  const authnInstant = readInstant(latest);
  checkNotInFuture('AuthnInstant', authnInstant, expected);

  const ends = statements.flatMap((statement) => timeAttribute(statement, 'SessionNotOnOrAfter') ?? []);
  const sessionNotOnOrAfter = ends.length > 0 ? Math.min(...ends) : undefined;
  checkNotPassed('SessionNotOnOrAfter', sessionNotOnOrAfter, expected);

  const context = optionalChild(latest, NS.assertion, 'AuthnContext');
  const classRef = optionalChild(context, NS.assertion, 'AuthnContextClassRef');
  const authorities = boundedList(children(context, NS.assertion, 'AuthenticatingAuthority'));
  return {
    authnInstant,
    sessionNotOnOrAfter,
    classRef: classRef && bounded('AuthnContextClassRef', readToken(classRef) || undefined),
    authenticatingAuthorities: authorities.map((authority) => bounded('AuthenticatingAuthority', readToken(authority))),
  };
}
