import type { KeyObject } from 'node:crypto';
import { unescape as unescapeLeniently } from 'node:querystring';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { decodeBase64 } from '../base64.ts';
import { quote, SamlError } from '../errors.ts';
import {
  algorithmFor,
  requireSignatureScheme,
  type SignatureScheme,
  signText,
  verifies,
} from '../signature/algorithms.ts';
import type { Limits } from '../types.ts';
import { decodeXml } from '../xml/encoding.ts';

const PARAMETERS = ['SAMLRequest', 'SAMLResponse', 'SAMLEncoding', 'RelayState', 'SigAlg', 'Signature'] as const;
const DEFLATE = 'urn:oasis:names:tc:SAML:2.0:bindings:URL-Encoding:DEFLATE';
type Parameter = (typeof PARAMETERS)[number];

/** The SAML parameters of a query, still percent-encoded. */
export type Query = Partial<Record<Parameter, string>>;

export interface QuerySignature {
  readonly scheme: SignatureScheme;
  readonly value: Buffer;
}

/** The XML in a redirect's query, unverified: for showing to a person, never for deciding. */
export function decodeRedirect(rawQuery: string, limits: Limits): string {
  const query = splitQuery(rawQuery, limits);
  return inflateMessage(query, query.SAMLResponse === undefined ? 'SAMLRequest' : 'SAMLResponse', limits);
}

export function splitQuery(rawQuery: string, limits: Limits): Query {
  if (Buffer.byteLength(rawQuery) > limits.queryBytes) {
    throw new SamlError(
      'query-too-long',
      `The query is longer than ${limits.queryBytes} bytes. Shorten the request or its RelayState.`,
      414,
    );
  }
  const query: Query = {};
  for (const pair of rawQuery.replace(/^\?/, '').split('&')) {
    const [rawName = ''] = pair.split('=', 1);
    const decodedName = rawName.includes('%') ? unescapeLeniently(rawName) : rawName;
    const name = PARAMETERS.find((known) => known === decodedName);
    if (name === undefined) continue;
    if (name in query) throw new SamlError('parameter-repeated', `The query has ${name} twice. Send it once.`);
    query[name] = pair.slice(rawName.length + 1);
  }
  return query;
}

export function inflateMessage(query: Query, name: 'SAMLRequest' | 'SAMLResponse', limits: Limits): string {
  requireMessageIn(query, name);
  const encoding = decodeParameter(query, 'SAMLEncoding') || DEFLATE;
  if (encoding !== DEFLATE) throw notDeflated(`SAMLEncoding is ${quote(encoding)}`);
  return decodeXml(inflate(decodeBytes(query, name), limits.inflatedBytes));
}

export function requireMessageIn(query: Query, name: 'SAMLRequest' | 'SAMLResponse'): void {
  if (query[name]) return;
  throw new SamlError('message-missing', `The address has no ${name}. Start the login at the service you want to use.`);
}

export function inflate(bytes: Buffer, maxOutputLength: number): Buffer {
  try {
    return inflateRawSync(bytes, { maxOutputLength, chunkSize: 2048 });
  } catch (error) {
    if (!(error instanceof RangeError)) throw notDeflated('The message does not inflate');
    throw new SamlError(
      'request-too-large',
      `The request inflates to more than ${maxOutputLength} bytes. Send a smaller one.`,
      413,
    );
  }
}

function notDeflated(cause: string): SamlError {
  return new SamlError('deflate-invalid', `${cause}. Compress it with raw DEFLATE, without a zlib or gzip header.`);
}

export function readSignature(query: Query): QuerySignature {
  if (!query.Signature || !query.SigAlg) {
    throw new SamlError(
      'signature-missing',
      'The request is not signed: its query needs both SigAlg and Signature. Set the service to sign its AuthnRequests.',
    );
  }
  return { scheme: requireSignatureScheme(decodeParameter(query, 'SigAlg')), value: decodeBytes(query, 'Signature') };
}

// Bindings 3.4.4.1: the signature covers the octets as sent, and ADFS writes its escapes in lower case.
export function signedOctets({ SAMLRequest, RelayState, SigAlg }: Query): string {
  return `SAMLRequest=${SAMLRequest}${RelayState === undefined ? '' : `&RelayState=${RelayState}`}&SigAlg=${SigAlg}`;
}

/** The parameters that one of the keys signed, if any did. */
export function signedPart(query: Query, signature: QuerySignature, keys: readonly KeyObject[]): Query | undefined {
  // Bindings 3.4.4.1 leaves a RelayState without a value out of the signature. Not every sender does.
  const readings = query.RelayState === '' ? [query, { ...query, RelayState: undefined }] : [query];
  return readings.find((reading) => isSignedBy(signature, signedOctets(reading), keys));
}

export function isSignedBy({ scheme, value }: QuerySignature, text: string, keys: readonly KeyObject[]): boolean {
  const octets = Buffer.from(text);
  // The binding does not say how ECDSA is encoded, and libraries differ.
  return (
    verifies(scheme, octets, value, keys) || (scheme.family === 'ecdsa' && verifies(scheme, octets, value, keys, 'der'))
  );
}

export function readRelayState(query: Query, limits: Limits): string | undefined {
  if (query.RelayState === undefined) return undefined;
  return checkedRelayState(
    decodeParameter({ RelayState: query.RelayState.replaceAll('+', ' ') }, 'RelayState'),
    limits,
  );
}

export function checkedRelayState(relayState: string, limits: Limits): string {
  if (Buffer.byteLength(relayState) > limits.relayStateBytes) {
    throw new SamlError(
      'relay-state-too-long',
      `RelayState is longer than ${limits.relayStateBytes} bytes. Keep the state at the service and send a handle.`,
    );
  }
  if (relayState.includes('\0')) {
    throw new SamlError(
      'relay-state-invalid',
      'RelayState holds a NUL, which an HTML form cannot carry back. Encode it as base64url.',
    );
  }
  return relayState;
}

/** Leaves "+" alone: in base64 and URIs it is a plus that the sender did not escape. */
function decodeParameter(query: Query, name: Parameter): string {
  try {
    const text = decodeURIComponent(query[name] ?? '');
    if (!/[^ -~]/.test(query[name] ?? '')) return text;
  } catch {
    // A broken escape and an unescaped byte have the same remedy.
  }
  throw new SamlError('query-malformed', `${name} is not percent-encoded UTF-8. Have the sender encode it so.`);
}

function decodeBytes(query: Query, name: Parameter): Buffer {
  const bytes = decodeBase64(decodeParameter(query, name));
  if (bytes) return bytes;
  throw new SamlError('base64-invalid', `${name} is not base64. Check that it is percent-encoded exactly once.`);
}

/** The signed URL that carries a request to a destination. */
export async function encodeRedirect(
  destination: string,
  xml: string,
  relayState: string | undefined,
  key: KeyObject,
): Promise<string> {
  const octets = signedOctets({
    // A request is small: a small window spares zlib most of its set-up.
    SAMLRequest: encodeParameter(
      deflateRawSync(xml, { windowBits: 11, memLevel: 4, chunkSize: 2048 }).toString('base64'),
    ),
    RelayState: relayState ? encodeParameter(relayState) : undefined,
    SigAlg: encodeParameter(algorithmFor(key)),
  });
  const [address = ''] = destination.split('#', 1);
  const separator = /[?&]$/.test(address) ? '' : address.includes('?') ? '&' : '?';
  return `${address}${separator}${octets}&Signature=${encodeParameter(await signText(octets, key))}`;
}

/** Form encoding, which a browser passes on as it is. It would escape the "'" that encodeURIComponent leaves. */
function encodeParameter(value: string): string {
  return new URLSearchParams({ '': value }).toString().slice(1);
}
