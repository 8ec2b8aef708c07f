import { verify } from 'node:crypto';
import { expect, test } from 'vitest';
import { ACS, KEYS, LOA2, NOW, SP, SSO } from '../testing/parties.ts';
import { readQuery } from '../testing/requests.ts';
import { writeRedirectRequest } from './write.ts';

const REQUEST = { id: '_up', issuer: SP, destination: SSO, acsUrl: ACS, now: NOW, forceAuthn: false, isPassive: false };

test.each([
  ['RSA', KEYS.peer],
  ['EC', KEYS.ec],
])('a request signed with an %s key reads back whole, after a browser has parsed its address', async (_, key) => {
  const asked = {
    forceAuthn: true,
    isPassive: true,
    relayState: "a b'~*&=é",
    requestedContext: { comparison: 'minimum', classes: [LOA2, 'urn:a&b'] },
    scoping: {
      proxyCount: 0,
      idpList: [{ providerId: 'urn:idp', name: '"A" <B>\n', location: 'urn:loc' }],
      getComplete: 'urn:all',
      requesterIds: ['urn:first', 'urn:second'],
    },
  } as const;
  const url = new URL(await writeRedirectRequest({ ...REQUEST, ...asked }, key));
  expect(readQuery(url.search)).toEqual({ ...asked, id: '_up', issuer: SP, acsUrl: ACS, issueInstant: NOW });
});

test("the destination's own query is kept, outside the signature", async () => {
  const url = await writeRedirectRequest({ ...REQUEST, destination: `${SSO}?tenant=a#top` }, KEYS.peer);
  const [, octets, signature] = /\?tenant=a&(SAMLRequest=[^&]+&SigAlg=[^&]+)&Signature=([^#]+)$/.exec(url);
  const bytes = Buffer.from(decodeURIComponent(signature), 'base64');
  expect(verify('sha256', Buffer.from(octets), KEYS.peer.publicKey, bytes)).toBe(true);
});
