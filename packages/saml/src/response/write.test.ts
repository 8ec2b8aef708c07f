import { expect, test } from 'vitest';
import { STATUS } from '../names.ts';
import { GATEWAY, IDP, KEYS, LOA2, NOW, SAML, SAMLP, SP_ACS } from '../testing/parties.ts';
import { ANSWER, AS_SP, readXml } from '../testing/responses.ts';
import { writeFailure, writeSuccess } from './write.ts';

const signedIds = (xml) => [...xml.matchAll(/<ds:Reference URI="#(\w+)"/g)].map(([, id]) => id);

test.each([
  ['RSA', KEYS.gateway],
  ['EC', KEYS.ec],
])('a success signed with an %s key says all that it was given', async (_, key) => {
  const extras = { sessionNotOnOrAfter: NOW + 60_000, proxyRestriction: { count: 0, audiences: ['urn:a'] } };
  const xml = await writeSuccess({ ...ANSWER, ...extras }, key);
  const { nameId, attributes, authnInstant } = ANSWER;
  expect(await readXml(xml, { ...AS_SP, keys: [key.publicKey] })).toEqual({
    kind: 'success',
    inResponseTo: '_request',
    assertion: { ...extras, nameId, attributes, authnInstant, classRef: LOA2, authenticatingAuthorities: [IDP] },
  });
});

test('the choice of what is signed is followed', async () => {
  const idsFor = async (sign) => signedIds(await writeSuccess({ ...ANSWER, sign }, KEYS.gateway));
  const assertionId = expect.stringMatching(/^_[0-9a-f]{40}$/);
  expect(await idsFor('both')).toEqual(['_answer', assertionId]);
  expect(await idsFor('response')).toEqual(['_answer']);
  expect(await idsFor('assertion')).toEqual([assertionId]);
});

test('times are whole seconds, and NotBefore is a minute early', async () => {
  const xml = await writeSuccess({ ...ANSWER, now: NOW + 999 }, KEYS.gateway);
  expect(xml).toContain('<saml:Conditions NotBefore="2030-01-31T11:59:00Z" NotOnOrAfter="2030-01-31T12:05:00Z">');
});

test('the prefix of a type is declared, and covered by both signatures', async () => {
  const xml = await writeSuccess(ANSWER, KEYS.gateway);
  expect(xml.match(/PrefixList="xs"/g)).toHaveLength(2);
  const rebound = xml.replace('xmlns:xs="http://www.w3.org/2001/XMLSchema"', 'xmlns:xs="urn:x"');
  await expect(readXml(rebound, AS_SP)).rejects.toMatchObject({ code: 'digest-mismatch' });
});

test('without attributes there is no AttributeStatement', async () => {
  expect(await writeSuccess({ ...ANSWER, attributes: [] }, KEYS.gateway)).not.toContain('AttributeStatement');
});

test('text that XML cannot carry is refused, not dropped', async () => {
  const answer = { ...ANSWER, nameId: { value: 'a\0b' } };
  await expect(writeSuccess(answer, KEYS.gateway)).rejects.toMatchObject({ code: 'value-unwritable' });
});

test.each([
  [{ code: STATUS.requester, subCode: STATUS.noAuthnContext }, ''],
  [
    { code: STATUS.responder, subCode: STATUS.authnFailed, message: 'Authentication cancelled by user' },
    '<samlp:StatusMessage>Authentication cancelled by user</samlp:StatusMessage>',
  ],
])('the failure $subCode is signed, and holds only an Issuer and a Status', async (status, message) => {
  const xml = await writeFailure({ ...ANSWER, status }, KEYS.gateway);
  expect(await readXml(xml, AS_SP)).toEqual({ kind: 'failure', inResponseTo: '_request', status });
  expect(xml.replace(/<ds:Signature .*<\/ds:Signature>/, '')).toBe(
    `<samlp:Response xmlns:samlp="${SAMLP}" Destination="${SP_ACS}" ID="_answer" InResponseTo="_request" IssueInstant="2030-01-31T12:00:00Z" Version="2.0">` +
      `<saml:Issuer xmlns:saml="${SAML}">${GATEWAY}</saml:Issuer><samlp:Status><samlp:StatusCode Value="${status.code}">` +
      `<samlp:StatusCode Value="${status.subCode}"></samlp:StatusCode></samlp:StatusCode>${message}</samlp:Status></samlp:Response>`,
  );
});
