import { createHash } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import * as saml from '@stile/saml';
import {
  acs,
  displayNames,
  entity,
  group,
  idpRole,
  key,
  spRole,
} from '../../packages/saml/src/metadata/testing/samples.ts';
import { canonicalise, readCanonicalisation } from '../../packages/saml/src/signature/canonical.ts';
import { ASSERTION_ELEMENT, encrypted, withEncryptedAssertion } from '../../packages/saml/src/testing/encryptor.ts';
import { DSIG, KEYS, LIMITS, MORE, SAML, XENC } from '../../packages/saml/src/testing/parties.ts';
import { EXPECTED_REQUEST, queryOf, REQUEST } from '../../packages/saml/src/testing/requests.ts';
import {
  EXPECTED_RESPONSE,
  RESPONSE,
  responseAround,
  STATUS_URN,
  signed,
} from '../../packages/saml/src/testing/responses.ts';
import { INCLUSIVE, signOctets, signXml } from '../../packages/saml/src/testing/signer.ts';
import { parseXml } from '../../packages/saml/src/xml/parse.ts';
import { requiredChild } from '../../packages/saml/src/xml/tree.ts';
import type { Random } from './random.ts';
import type { Input, Target } from './target.ts';
import { encode, mutate, textMutations } from './text-mutations.ts';
import { largeScope, listPrefixes, XML_MUTATIONS } from './xml-mutations.ts';

const SIGNINGS = [{}, { canonicalisation: INCLUSIVE }, { prefixes: ['xs', 'n0', 'n1', 'p'] }];
const BINDING_MUTATIONS = textMutations(
  '& = % %2 %00 %C3 + == SAMLRequest= &RelayState= &SigAlg= &Signature= &a'.split(' '),
);

const SHARED_KEY = encrypted('EncryptedAttribute', '<saml:Attribute Name="a"/>', {
  place: (wrap) => ({ inside: '<ds:RetrievalMethod URI="#key"/>', beside: wrap({ attributes: 'Id="key"' }) }),
});
const WITH_PARTS = RESPONSE.replace(
  '</saml:Attribute>',
  `$&${SHARED_KEY}${SHARED_KEY.replace(/<xenc:EncryptedKey .*EncryptedKey>/s, '')}<saml:Attribute Name="b"><saml:AttributeValue><value/></saml:AttributeValue></saml:Attribute>`,
);
const RESPONSES = [
  ...SIGNINGS.flatMap((signing) => [signed(RESPONSE, 'both', signing), signed(WITH_PARTS, 'response', signing)]),
  signed(RESPONSE, 'assertion'),
  withEncryptedAssertion(signed(RESPONSE, 'assertion')),
  signed(
    responseAround(
      '',
      `<samlp:StatusCode Value="${STATUS_URN}Responder"/><samlp:StatusMessage>No</samlp:StatusMessage>`,
    ),
    'response',
  ),
];
const [ASSERTION = ''] = ASSERTION_ELEMENT.exec(signed(RESPONSE, 'assertion')) ?? [];

const FULL_REQUEST = REQUEST.replace(
  '</saml:Issuer>',
  `$&<samlp:Extensions><UIInfo xmlns="urn:oasis:names:tc:SAML:metadata:ui"><DisplayName xml:lang="nl">Wiki</DisplayName></UIInfo></samlp:Extensions>
  <saml:Subject><saml:NameID>alice</saml:NameID></saml:Subject><samlp:NameIDPolicy AllowCreate="true"/>
  <samlp:Scoping ProxyCount="2"><samlp:IDPList><samlp:IDPEntry ProviderID="urn:idp"/></samlp:IDPList><samlp:RequesterID>urn:sp</samlp:RequesterID></samlp:Scoping>`,
);
const POSTED_REQUESTS = SIGNINGS.map((signing) => signXml(FULL_REQUEST, '_request', signing));
const EXPECTED = { ...EXPECTED_REQUEST, withExtensions: true };

const CATEGORY = `<md:Extensions><EntityAttributes xmlns="urn:oasis:names:tc:SAML:metadata:attribute"><Attribute xmlns="${SAML}" Name="category"><AttributeValue>a</AttributeValue></Attribute></EntityAttributes></md:Extensions>`;
const CHAIN = key([KEYS.peer.certificate, KEYS.ec.certificate]);
const ENTITIES = [
  entity(spRole(displayNames({ en: 'Wiki' }) + CHAIN + acs())),
  entity(idpRole(key(KEYS.peer.certificate)), 'entityID="urn:idp"'),
  group(`${CATEGORY}<md:EntityDescriptor entityID="urn:small">${spRole('')}</md:EntityDescriptor>`, 'Name="inner"'),
];
const GROUP = group(
  `<Issuer xmlns="${SAML}"></Issuer>${CATEGORY}${ENTITIES.join('')}`,
  'ID="root" validUntil="2031-01-01T00:00:00Z"',
);
const AGGREGATES = SIGNINGS.map((signing) => signXml(GROUP, 'root', signing));

/** Mends the root's signature, as a trusted but hostile peer would, so that a mutation reaches the code behind it. */
function signedAgain(xml: string): string {
  try {
    const root = parseXml(xml, { maxDepth: LIMITS.xmlDepth });
    const signature = requiredChild(root, DSIG, 'Signature');
    const signedInfo = requiredChild(signature, DSIG, 'SignedInfo');
    const [, transform] = signedInfo.getElementsByTagNameNS(DSIG, 'Transform');
    if (transform === undefined) return xml;
    const canonical = canonicalise(
      signedInfo,
      readCanonicalisation(requiredChild(signedInfo, DSIG, 'CanonicalizationMethod')),
    );
    root.removeChild(signature);
    const digest = createHash('sha256')
      .update(canonicalise(root, readCanonicalisation(transform)))
      .digest('base64');
    const withDigest = (text: string): string => text.replace(/(<ds:DigestValue>)[^<]*/, `$1${digest}`);
    const value = signOctets(withDigest(canonical), `${MORE}rsa-sha256`, KEYS.peer.privateKey);
    return withDigest(xml).replace(/(<ds:SignatureValue>)[^<]*/, `$1${value}`);
  } catch (error) {
    if (error instanceof saml.SamlError) return xml;
    throw error;
  }
}

function document(seeds: readonly string[], random: Random, room: number): Buffer {
  const seed = random.pick(seeds);
  if (room === 0) return Buffer.from(signedAgain(seed));
  const xml = mutate(seed, XML_MUTATIONS, random, room);
  return encode(random.oneIn(2) ? signedAgain(xml) : xml, random);
}

/** A query or a form's field, which is now and then damaged on the way. */
function sent(text: string, random: Random, room: number, read: (text: string) => unknown): Input {
  const received = room > 0 && random.oneIn(8) ? mutate(text, BINDING_MUTATIONS, random, room / 8) : text;
  return { bytes: Buffer.from(received), read: () => read(received) };
}

function postedResponse(random: Random, room: number, read: (base64: string) => unknown): Input {
  return sent(
    document(RESPONSES, random, Math.min(room, LIMITS.formBytes * 0.7)).toString('base64'),
    random,
    room,
    read,
  );
}

function redirect(random: Random, room: number, read: (query: string) => unknown): Input {
  const xml = document([FULL_REQUEST], random, random.oneIn(8) ? room : Math.min(room, LIMITS.inflatedBytes));
  return sent(queryOf(xml, { relayState: 'state' }), random, Math.min(room, LIMITS.queryBytes), read);
}

/** As `stile inspect` goes on after a refusal. */
async function explained(read: () => unknown, explain: (refusal: saml.SamlError) => unknown): Promise<unknown> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof saml.SamlError) await explain(error);
    throw error;
  }
}

function metadata(bytes: Buffer, read: (text: string) => unknown): Input {
  const text = bytes.toString();
  return { bytes, read: () => read(text) };
}

const readResponse = (base64: string): Promise<unknown> => saml.readUpstreamResponse(base64, EXPECTED_RESPONSE);

const MAKERS: Readonly<Record<string, Target['make']>> = {
  response: (random, room) => postedResponse(random, room, readResponse),
  // What anyone can have canonicalised: a SignedInfo of their own, or any content under a signature that they have seen.
  signature: (random, room) => {
    const seed = random.pick(RESPONSES);
    const markup = room === 0 ? '' : largeScope(random, Math.min(room * 16, LIMITS.formBytes * 0.7));
    const xml =
      room > 0 && random.oneIn(2)
        ? listPrefixes(seed, random, 4096).replace(
            /(<ds:SignatureMethod [^>]*)\/>/,
            `$1>${markup}</ds:SignatureMethod>`,
          )
        : seed.replace(/<\/saml:Subject>|<\/samlp:Status>/, `$&${markup}`);
    return sent(Buffer.from(xml).toString('base64'), random, 0, readResponse);
  },
  'encrypted-assertion': (random, room) => {
    const plaintext = document([ASSERTION], random, Math.min(room, LIMITS.formBytes / 2));
    const xml = responseAround(encrypted('EncryptedAssertion', plaintext, { cipher: `${XENC}aes128-cbc` }));
    return sent(Buffer.from(xml).toString('base64'), random, 0, readResponse);
  },
  'posted-request': (random, room) => {
    const xml = document(POSTED_REQUESTS, random, Math.min(room, LIMITS.inflatedBytes));
    const base64 = (random.oneIn(2) ? deflateRawSync(xml) : xml).toString('base64');
    return sent(base64, random, room, (field) => saml.readPostRequest(field, 'state', EXPECTED));
  },
  redirect: (random, room) =>
    redirect(random, room, (query) =>
      explained(
        () => saml.readRedirectRequest(query, EXPECTED),
        (refusal) => saml.explainRequestRefusal(refusal, query, EXPECTED),
      ),
    ),
  inspect: (random, room) =>
    postedResponse(random, room, (base64) => {
      saml.outline(saml.decodePost(base64, LIMITS), LIMITS);
      saml.claimedRequestId(base64, LIMITS);
      return explained(
        () => readResponse(base64),
        (refusal) => saml.explainResponseRefusal(refusal, base64, EXPECTED_RESPONSE),
      );
    }),
  metadata: (random, room) =>
    metadata(document([GROUP], random, room), random.pick([saml.readServiceProviders, saml.readIdentityProvider])),
  aggregate: (random, room) =>
    metadata(document(AGGREGATES, random, room), (text) => saml.readAggregate(text, [KEYS.peer.certificate])),
};

export const SAML_TARGETS: readonly Target[] = Object.entries(MAKERS).map(([name, make]) => ({
  name,
  make,
  refusal: saml.SamlError,
}));
