import { sign } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import type { Key } from './keys.ts';
import { NS, SIGNATURE_METHOD, type SignatureMethod } from './names.ts';
import { instant, type NameId, tag, textTag, writeNameId } from './xml.ts';

export type Comparison = 'exact' | 'minimum' | 'better' | 'maximum';

/** A request that no library would write. With only `classes`, it has the shape of SURFconext's example. */
export interface RawRequest {
  readonly classes?: readonly string[];
  readonly comparison?: string;
  /** Added to the AuthnRequest's own; undefined takes one away. */
  readonly attributes?: Readonly<Record<string, string | undefined>>;
  readonly issuer?: string;
  readonly subject?: NameId;
  readonly extensions?: string;
  readonly relayState?: string;
  /** Changes the XML before it is signed. */
  readonly rewrite?: (xml: string) => string;
  readonly key?: Key;
  readonly method?: SignatureMethod;
  readonly ecdsaEncoding?: 'der' | 'ieee-p1363';
  /** How the sender escapes the values of its query. */
  readonly encode?: (value: string) => string;
  /** Changes the query, or a posted request's XML, after it is signed. */
  readonly tamper?: (query: string) => string;
}

export function writeRequest(id: string, issuer: string, destination: string, request: RawRequest): string {
  const { classes, comparison, subject, extensions, rewrite = (xml) => xml } = request;
  const attributes = { ID: id, Version: '2.0', IssueInstant: instant(Date.now()), Destination: destination };
  return rewrite(
    tag(
      'samlp:AuthnRequest',
      { 'xmlns:samlp': NS.protocol, 'xmlns:saml': NS.assertion, ...attributes, ...request.attributes },
      textTag('saml:Issuer', request.issuer ?? issuer),
      extensions && tag('samlp:Extensions', {}, extensions),
      subject && tag('saml:Subject', {}, writeNameId(subject)),
      classes &&
        tag(
          'samlp:RequestedAuthnContext',
          { Comparison: comparison },
          classes.map((name) => textTag('saml:AuthnContextClassRef', name)),
        ),
    ),
  );
}

export function signQuery(xml: string, key: Key, request: RawRequest): string {
  const { method = 'rsa-sha256', encode = encodeURIComponent, tamper = (query) => query, relayState } = request;
  const octets = [
    `SAMLRequest=${encode(deflateRawSync(xml).toString('base64'))}`,
    ...(relayState === undefined ? [] : [`RelayState=${encode(relayState)}`]),
    `SigAlg=${encode(SIGNATURE_METHOD[method])}`,
  ].join('&');
  const signer = { key: key.privateKey, dsaEncoding: request.ecdsaEncoding ?? 'ieee-p1363' };
  const signature = sign(method.replace(/^\w+-/, ''), Buffer.from(octets), signer);
  return tamper(`${octets}&Signature=${encode(signature.toString('base64'))}`);
}
