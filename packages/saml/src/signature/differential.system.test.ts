// Stile checks signatures by the SAML profile alone. This holds that check against two general verifiers.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SamlError } from '../errors.ts';
import { STATUS } from '../names.ts';
import { writeFailure, writeSuccess } from '../response/write.ts';
import { anyText } from '../testing/content.ts';
import { ATTRIBUTES, MARKUP, mutation } from '../testing/mutations.ts';
import { KEYS, MORE, swap, XENC } from '../testing/parties.ts';
import { ANSWER, RESPONSE, readXml, SIGNED_PARTS, SUCCESS, signed } from '../testing/responses.ts';
import { ENVELOPED, EXCLUSIVE, INCLUSIVE } from '../testing/signer.ts';
import { NAMINGS, respelling } from '../testing/spelling.ts';
import { signedElements, xmlCryptoVerify } from '../testing/xml-crypto.ts';
import { xmlsecSign, xmlsecVerify } from '../testing/xmlsec.ts';

const SEED = Number(process.env.SEED ?? 1);
const RUNS = Number(process.env.RUNS ?? 1);

/** Who refuses which of the message's signatures. */
function objections(xml, key = KEYS.peer) {
  const names = signedElements(xml);
  if (names.length === 0) return ['nothing is signed'];
  return names.flatMap((name) =>
    [xmlCryptoVerify, xmlsecVerify].flatMap((verify) => {
      try {
        verify(xml, name, key);
        return [];
      } catch (error) {
        return `${verify.name} on the ${name}: ${(error.stderr ?? error.message).slice(0, 300)}`;
      }
    }),
  );
}

/** Whether Stile accepts the message. If it does, so must the others, and it must mean what was signed. */
async function compare(xml) {
  const outcome = await readXml(xml).catch((error) => error);
  if (outcome instanceof SamlError) return false;
  expect(outcome).toEqual(SUCCESS);
  expect(objections(xml), xml).toEqual([]);
  return true;
}

const MESSAGES = {
  'both signed': signed(),
  'the Response signed': signed(RESPONSE, 'response'),
  'the assertion signed': signed(RESPONSE, 'assertion'),
  'a prefix list': signed(RESPONSE, 'assertion', { prefixes: ['xs', 'samlp'] }),
  'inclusive canonicalisation, by xmlsec1': xmlsecSign(RESPONSE, 'Assertion', { canonicalisation: INCLUSIVE }),
  'the whole document, by xmlsec1': xmlsecSign(RESPONSE, 'Response', { emptyUri: true }),
};

test('both verifiers refuse a changed message, and another key', () => {
  expect(objections(swap('alice', 'admin')(signed()))).toHaveLength(4);
  expect(objections(signed(), KEYS.stranger)).toHaveLength(4);
});

test('all three accept a valid message, however it is named, signed and spelled', async () => {
  const signing = fc.constantFrom(
    {},
    { prefix: '' },
    { prefixes: ['xs'] },
    { transforms: [ENVELOPED, `${EXCLUSIVE}WithComments`] },
    { algorithm: `${MORE}rsa-sha512`, digest: `${XENC}sha512` },
  );
  const naming = fc.constantFrom((xml) => xml, ...Object.values(NAMINGS));
  await fc.assert(
    fc.asyncProperty(
      naming,
      fc.constantFrom(...SIGNED_PARTS),
      signing,
      respelling,
      async (name, part, how, respell) => {
        // xml-crypto's parser loses its way at white space in an end tag, which XML allows.
        const xml = respell(signed(name(RESPONSE), part, how)).replace(/(<\/[^\s>]+)\s+>/g, '$1>');
        expect(await compare(xml)).toBe(true);
      },
    ),
    { seed: SEED, numRuns: 15 * RUNS, endOnFailure: true },
  );
});

describe('Stile accepts nothing that xml-crypto or xmlsec1 refuses', { timeout: 120_000 * RUNS }, () => {
  test.each(Object.entries(MESSAGES))('mutations of a message with %s', async (_, good) => {
    const verdicts = [await compare(good)];
    for (const mutate of fc.sample(mutation, { seed: SEED, numRuns: 150 * RUNS })) {
      const xml = mutate(good);
      if (xml !== good) verdicts.push(await compare(xml));
    }
    expect(verdicts[0]).toBe(true);
    expect(new Set(verdicts.slice(1))).toEqual(new Set([true, false]));
  });

  // No digest covers these places, so only the rules of the profile guard them.
  test.each([
    ['after SignatureValue', MARKUP, /(?<=<\/ds:SignatureValue>)/],
    ['in SignatureValue', MARKUP, /(?=<\/ds:SignatureValue>)/],
    ['in KeyInfo', MARKUP, /(?=<\/ds:KeyInfo>)/],
    ['after KeyInfo', MARKUP, /(?<=<\/ds:KeyInfo>)/],
    ['on KeyInfo', ATTRIBUTES, /(?<=<ds:KeyInfo)/],
    ['in place of the padding', ['', '=', '= =', '==='], /==(?=<\/ds:SignatureValue>)/],
  ])('anything put %s', async (_, insertions, place) => {
    const disputed = [];
    for (const insertion of insertions) {
      await compare(swap(place, insertion)(MESSAGES['both signed'])).catch((error) =>
        disputed.push([insertion, error.actual]),
      );
    }
    expect(disputed).toEqual([]);
  });

  test.each(['Response', 'Assertion'])("a copy of the %s's signature in KeyInfo", async (name) => {
    const good = MESSAGES['both signed'];
    const copy = good.match(/<ds:Signature[ >].*?<\/ds:Signature>/gs)[name === 'Response' ? 0 : 1];
    await compare(swap('</ds:KeyInfo>', `${copy}$&`)(good));
  });
});

describe('both verifiers accept what Stile signs', () => {
  test('a success, with any text in it', async () => {
    await fc.assert(
      fc.asyncProperty(anyText, fc.constantFrom(...SIGNED_PARTS), fc.boolean(), async (text, sign, typed) => {
        const attributes = [{ name: `a${text}`, values: [{ text, ...(typed && { type: 'string' }) }] }];
        const answer = { ...ANSWER, sign, attributes, nameId: { value: text }, inResponseTo: text };
        const xml = await writeSuccess(answer, KEYS.gateway);
        expect(signedElements(xml)).toHaveLength(sign === 'both' ? 2 : 1);
        expect(objections(xml, KEYS.gateway)).toEqual([]);
      }),
      { seed: SEED, numRuns: 15 * RUNS },
    );
  });

  test('a failure, with any message', async () => {
    await fc.assert(
      fc.asyncProperty(anyText, async (message) => {
        const xml = await writeFailure({ ...ANSWER, status: { code: STATUS.responder, message } }, KEYS.gateway);
        expect(objections(xml, KEYS.gateway)).toEqual([]);
      }),
      { seed: SEED, numRuns: 5 * RUNS },
    );
  });
});
