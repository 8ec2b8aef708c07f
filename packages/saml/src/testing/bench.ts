// The CPU that the SAML of one login costs, beside the bare RSA in it and beside the libraries' own ways.
import { sign, verify } from 'node:crypto';
import samlify from 'samlify';
import {
  readAsStockSp,
  readUpstreamResponse,
  writeIdentityProviderMetadata,
  writeRedirectRequest,
  writeSuccess,
} from '../index.ts';
import { signText } from '../signature/algorithms.ts';
import { ACS, GATEWAY, IDP, KEYS, MORE, NOW, SSO } from './parties.ts';
import { queryOf, readQuery } from './requests.ts';
import { ANSWER, EXPECTED_RESPONSE, signed } from './responses.ts';
import { xmlCryptoVerify } from './xml-crypto.ts';

const AT_ONCE = 8;
const { privateKey, publicKey, privatePem } = KEYS.gateway;
const query = queryOf();
const xml = signed();
const posted = Buffer.from(xml).toString('base64');
const octets = Buffer.from(query);
const upstream = { id: '_a', issuer: GATEWAY, destination: SSO, acsUrl: ACS, now: NOW };
const idpMetadata = writeIdentityProviderMetadata({
  entityId: IDP,
  ssoUrl: SSO,
  signingCertificates: [KEYS.peer.certificate],
});

async function login(): Promise<void> {
  readQuery(query);
  await writeRedirectRequest({ ...upstream, forceAuthn: false, isPassive: false }, KEYS.gateway);
  await readUpstreamResponse(posted, EXPECTED_RESPONSE);
  await writeSuccess(ANSWER, KEYS.gateway);
}

function bareRsa(): void {
  for (let count = 0; count < 3; count++) verify('sha256', octets, publicKey, sign('sha256', octets, privateKey));
}

function verifyByXmlCrypto(): void {
  for (const name of ['Response', 'Assertion']) xmlCryptoVerify(xml, name, KEYS.peer);
}

const CASES: readonly (readonly [name: string, rounds: number, work: () => unknown])[] = [
  ['One login', 300, login],
  ['Its RSA alone', 50, bareRsa],
  ['Reading a Response', 100, () => readUpstreamResponse(posted, EXPECTED_RESPONSE)],
  ["Its signatures by xml-crypto's SignedXml", 10, verifyByXmlCrypto],
  [
    'Reading it by samlify, as the portal also does',
    5,
    () => readAsStockSp(posted, { ...EXPECTED_RESPONSE, entityId: GATEWAY, idpMetadata }),
  ],
  ['Signing a redirect', 50, () => signText(query, privateKey)],
  [
    'The same by samlify',
    50,
    () => samlify.SamlLib.constructMessageSignature(query, privatePem, undefined, true, `${MORE}rsa-sha256`),
  ],
];

async function millisecondsEach(rounds: number, work: () => unknown): Promise<number> {
  const start = process.cpuUsage();
  for (let round = 0; round < rounds; round++) await Promise.all(Array.from({ length: AT_ONCE }, work));
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000 / rounds / AT_ONCE;
}

for (const [name, rounds, work] of CASES) {
  await millisecondsEach(rounds, work);
  console.log(`${(await millisecondsEach(rounds, work)).toFixed(2).padStart(6)} ms  ${name}`);
}
