import type { Element } from '@xmldom/xmldom';
import { STATUS_PREFIX } from './names.ts';
import { all, attribute, first, type NameId, parseXml, readNameId, texts } from './xml.ts';

/** A Response that the SP's library has checked. */
export interface Answer {
  /** `Success`, or both codes, as in `Requester/NoAuthnContext`. */
  readonly status: string;
  readonly message?: string;
  readonly classRef?: string;
  readonly nameId?: NameId;
  /** The text of the values, by attribute name. */
  readonly attributes: Readonly<Record<string, readonly string[]>>;
  readonly authnInstant?: number;
  readonly authorities: readonly string[];
  readonly acsUrl: string;
  readonly relayState?: string;
  readonly xml: string;
  readonly response: Element;
  /** Decrypted, if need be. */
  readonly assertion?: Element;
}

export function readAnswer(xml: string, assertionXml: string | undefined): Omit<Answer, 'acsUrl' | 'relayState'> {
  const response = parseXml(xml);
  // The library's copy has lost its carriage returns, so it serves only for an assertion that came encrypted.
  const assertion = assertionXml === undefined ? undefined : (first(response, 'Assertion') ?? parseXml(assertionXml));
  const authnInstant = attribute(first(assertion, 'AuthnStatement'), 'AuthnInstant');
  const codes = all(response, 'StatusCode').map((code) => attribute(code, 'Value')?.replace(STATUS_PREFIX, ''));
  const attributes = all(assertion, 'Attribute').map((it) => [attribute(it, 'Name'), texts(it, 'AttributeValue')]);
  return {
    status: codes.join('/'),
    message: texts(response, 'StatusMessage')[0],
    classRef: texts(assertion, 'AuthnContextClassRef')[0],
    nameId: readNameId(first(assertion, 'Subject')),
    attributes: Object.fromEntries(attributes),
    authnInstant: authnInstant === undefined ? undefined : Date.parse(authnInstant),
    authorities: texts(assertion, 'AuthenticatingAuthority'),
    xml,
    response,
    assertion,
  };
}
