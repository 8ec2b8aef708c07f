import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SamlError } from '../errors.ts';
import { ASSERTION_ELEMENT, encrypted, withEncryptedAssertion } from '../testing/encryptor.ts';
import { mutation } from '../testing/mutations.ts';
import { refusalOf, swap } from '../testing/parties.ts';
import { ASSERTION, RESPONSE, readXml, responseAround, SIGNED_PARTS, SUCCESS, signed } from '../testing/responses.ts';
import { insertAfterIssuer } from '../testing/signer.ts';

const SIGNATURE = /<ds:Signature.*?<\/ds:Signature>/s;
const byAssertion = signed(RESPONSE, 'assertion');
const byResponse = signed(RESPONSE, 'response');
const genuine = ASSERTION_ELEMENT.exec(byAssertion)[0];
const assertionSignature = SIGNATURE.exec(byAssertion)[0];
const responseSignature = SIGNATURE.exec(byResponse)[0];

const inside = (xml, end, content) => swap(end, `${content}${end}`)(xml);
const inSignature = (signature, content) => inside(signature, '</ds:Signature>', content);
const extensions = (content) => `<samlp:Extensions>${content}</samlp:Extensions>`;

async function codeOf(xml) {
  const refusal = await refusalOf(() => readXml(xml));
  expect(refusal).toBeInstanceOf(SamlError);
  return refusal.code;
}

describe.each(['_assertion', '_forged'])('a forged assertion with the ID %s is refused', (id) => {
  const forged = ASSERTION.replace('alice', 'mallory').replace('_assertion', id);
  const carrying = (markup) => insertAfterIssuer(forged, id, markup);
  const borrowed = carrying(assertionSignature);
  const advice = (content) => `<saml:Advice>${content}</saml:Advice>`;
  const shapes = {
    'before the genuine one': forged + genuine,
    'after the genuine one': genuine + forged,
    'around the genuine one': carrying(genuine),
    'with the genuine one as Advice': carrying(advice(genuine)),
    'with the genuine one as an attribute value': inside(forged, '</saml:AttributeValue>', genuine),
    'with the genuine one in its confirmation': inside(forged, '</saml:SubjectConfirmation>', genuine),
    'with the genuine one in Extensions': extensions(genuine) + forged,
    'in Extensions, beside the genuine one': extensions(forged) + genuine,
    'with the genuine one in a foreign element': `<x xmlns="urn:x">${genuine}</x>${forged}`,
    "inside the genuine one's signature": inSignature(genuine, `<ds:Object>${forged}</ds:Object>`),
    "inside the genuine one's KeyInfo": inside(genuine, '</ds:KeyInfo>', forged),
    'under the signature alone': borrowed,
    'under the signature, with the original after it': borrowed + ASSERTION,
    'under the signature, with the original before it': ASSERTION + borrowed,
    'under the signature, with the original in Extensions': extensions(ASSERTION) + borrowed,
    'under the signature, with the original as Advice': carrying(assertionSignature + advice(ASSERTION)),
    'under the signature, with the original inside that': carrying(inSignature(assertionSignature, ASSERTION)),
    'under the signature, with the original as its Object': carrying(
      inSignature(assertionSignature, `<ds:Object>${ASSERTION}</ds:Object>`),
    ),
    'beside the signature and the original': assertionSignature + extensions(ASSERTION) + forged,
    'encrypted, beside the genuine one': encrypted('EncryptedAssertion', forged) + genuine,
    'beside the encrypted genuine one': forged + encrypted('EncryptedAssertion', genuine),
    'encrypted together with the genuine one': encrypted('EncryptedAssertion', genuine + forged),
    'encrypted around the genuine one': encrypted('EncryptedAssertion', carrying(advice(genuine))),
    'inside the EncryptedAssertion': inside(encrypted('EncryptedAssertion', genuine), '<xenc:EncryptedData', forged),
    'encrypted, in place of the genuine one': encrypted('EncryptedAssertion', forged),
  };

  test.each(Object.entries(shapes))('%s', async (_, content) => {
    expect(await codeOf(responseAround(content))).toMatch(
      /^(assertion-extra|id-duplicate|signature-missing|signature-malformed|digest-mismatch|decryption-failed)$/,
    );
  });
});

describe.each(['_response', '_forged'])('a forged Response with the ID %s is refused', (id) => {
  const forged = RESPONSE.replace('alice', 'mallory').replace('_response', id).replace('_assertion', '_new');
  const failure = signed(responseAround('').replace('status:Success', 'status:Responder'), 'response');

  test.each([
    ['under the signature alone', responseSignature],
    ['with the original inside the signature', inSignature(responseSignature, RESPONSE)],
    [
      "with the original as the signature's Object",
      inSignature(responseSignature, `<ds:Object>${RESPONSE}</ds:Object>`),
    ],
    ['with the original before the signature', RESPONSE + responseSignature],
    ['with the genuine one in Extensions', extensions(byResponse)],
    ['with a signed failure in Extensions', extensions(failure)],
    ["under a failure's signature", SIGNATURE.exec(failure)[0]],
    ["under an assertion's signature", assertionSignature],
  ])('%s', async (_, markup) => {
    expect(await codeOf(insertAfterIssuer(forged, id, markup))).toMatch(
      /^(assertion-extra|signature-malformed|digest-mismatch)$/,
    );
  });
});

describe.each(SIGNED_PARTS)('with %s signed', (part) => {
  const good = signed(RESPONSE, part);

  test.each([
    ['a changed NameID', swap('alice', 'admin'), 'digest-mismatch'],
    ['a changed attribute', swap('Zoë', 'Zoe'), 'digest-mismatch'],
    ['added white space', swap('<saml:Subject>', '$& '), 'digest-mismatch'],
    ['text hidden in a comment', swap('@example.org<', '<!--@example.org--><'), 'digest-mismatch'],
    ['text hidden in a processing instruction', swap('@example.org<', '<?a @example.org?><'), 'digest-mismatch'],
    ['a rebound prefix', swap('<saml:Attribute ', '$&xmlns:saml="urn:x" '), 'digest-mismatch'],
    ['an attribute disguised as a declaration', swap('<saml:NameID ', '$&xmlnsFormat="x" '), 'digest-mismatch'],
    ['a changed digest', swap('<ds:DigestValue>', '$&AAAA'), 'signature-invalid'],
    ['an emptied signature', swap(/(<ds:SignatureValue>)[^<]*/, '$1'), 'signature-invalid'],
    ['a second SignedInfo', swap(/<ds:SignedInfo>.*?<\/ds:SignedInfo>/s, '$&$&'), 'signature-malformed'],
    ['a second Reference', swap(/<ds:Reference .*?<\/ds:Reference>/s, '$&$&'), 'signature-malformed'],
    ['no Reference', swap(/<ds:Reference .*?<\/ds:Reference>/s, ''), 'signature-malformed'],
    ['a Reference to another document', swap('URI="#', 'URI="other.xml#'), 'signature-malformed'],
    ['an XSLT transform', swap('</ds:Transforms>', '<ds:Transform Algorithm="urn:xslt"/>$&'), 'signature-malformed'],
    ['a second signature', swap(SIGNATURE, '$&$&'), 'element-repeated'],
    ['no signatures', swap(new RegExp(SIGNATURE, 'gs'), ''), 'signature-missing'],
    ['signatures in another namespace', swap(/xmlns:ds="[^"]*/g, '$&x'), 'signature-missing'],
    [
      'a second ID by another prefix',
      swap(' ID="_assertion"', '$& xmlns:a="urn:a" xmlns:b="urn:a" a:ID="1" b:ID="2"'),
      'xml-malformed',
    ],
    ['a second root', (xml) => xml + RESPONSE, 'xml-malformed'],
    ['a DOCTYPE with a default attribute', (xml) => `<!DOCTYPE a [<!ATTLIST a ID CDATA "b">]>${xml}`, 'xml-doctype'],
  ])('%s is refused', async (_, edit, code) => {
    expect(await codeOf(edit(good))).toBe(code);
  });

  test('a comment cuts nothing off the NameID', async () => {
    expect(await readXml(swap('alice@example', '$&<!---->')(good))).toEqual(SUCCESS);
  });

  test('a digest in a comment does not stand in for the signed one', async () => {
    const forged = signed(RESPONSE.replace('alice', 'mallory'), part);
    const [, digest] = /<ds:DigestValue>([^<]*)/.exec(forged);
    const xml = forged.replace(SIGNATURE, SIGNATURE.exec(good)[0].replace('<ds:DigestValue>', `$&<!--${digest}-->`));
    expect(await codeOf(xml)).toBe('digest-mismatch');
  });
});

describe('no mutation is accepted with another meaning', { timeout: 120_000 }, () => {
  test.each([
    ['both signed', signed()],
    ['the Response signed', byResponse],
    ['the assertion signed', byAssertion],
    ['the assertion signed and encrypted', withEncryptedAssertion(byAssertion)],
  ])('%s', async (_, good) => {
    let accepted = 0;
    await fc.assert(
      fc.asyncProperty(mutation, async (mutate) => {
        const outcome = await readXml(mutate(good)).catch((error) => error);
        if (outcome instanceof SamlError) return;
        expect(outcome).toEqual(SUCCESS);
        accepted++;
      }),
      { seed: 5, numRuns: 400 },
    );
    expect(accepted).toBeGreaterThan(0);
  });
});
