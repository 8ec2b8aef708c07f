import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DSIG, KEYS, MORE, SAML, SAMLP, type TestKey, XENC } from './parties.ts';
import { ENVELOPED, EXCLUSIVE, insertAfterIssuer, type Signing } from './signer.ts';

const IDS = [
  '--id-attr:ID',
  `${SAMLP}:Response`,
  '--id-attr:ID',
  `${SAML}:Assertion`,
  '--id-attr:ID',
  `${SAMLP}:AuthnRequest`,
];

// Debian's catalogs map namespaces, while the SAML schemas import by location.
const CATALOG = `<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">${[
  'http://www.w3.org/TR/2002/REC-xmldsig-core-20020212/',
  'http://www.w3.org/TR/2002/REC-xmlenc-core-20021210/',
]
  .map((start) => `<rewriteSystem systemIdStartString="${start}" rewritePrefix="file:///usr/share/xml/xmltooling/"/>`)
  .join('')}</catalog>`;

/** Runs a tool in a folder that holds these files. Throws, with the tool's words, if it fails. */
function run(tool: string, args: readonly string[], files: Readonly<Record<string, string>>): string {
  const cwd = mkdtempSync(join(tmpdir(), 'stile-saml-'));
  try {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
    const env = { ...process.env, XML_CATALOG_FILES: join(cwd, 'catalog.xml') };
    return execFileSync(tool, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

export function validate(xml: string): void {
  const schema = '/usr/share/xml/opensaml/saml-schema-protocol-2.0.xsd';
  run('xmllint', ['--nonet', '--noout', '--schema', schema, 'in.xml'], { 'in.xml': xml, 'catalog.xml': CATALOG });
}

function signatureOf(name: string): string[] {
  const parent = name === 'Assertion' ? `//*[local-name()='Assertion']` : '/*';
  return ['--node-xpath', `(${parent}/*[local-name()='Signature' and namespace-uri()='${DSIG}'])[1]`];
}

export function xmlsecVerify(xml: string, name: string, key = KEYS.gateway): void {
  // Like Stile, it then takes no key from the message.
  const trust = ['--enabled-key-data', 'rsa,ecdsa', '--pubkey-cert-pem', 'key.pem'];
  const files = { 'in.xml': xml, 'key.pem': key.certificatePem };
  run('xmlsec1', ['--verify', ...trust, ...IDS, ...signatureOf(name), 'in.xml'], files);
}

export function xmlsecSign(xml: string, name: 'Response' | 'Assertion', signing: Signing = {}): string {
  const { key = KEYS.peer, algorithm = `${MORE}rsa-sha256`, digest = `${XENC}sha256`, prefixes } = signing;
  const { canonicalisation = EXCLUSIVE, transforms = [ENVELOPED, canonicalisation] } = signing;
  const method = (element: string, uri: string): string => {
    const list = `<InclusiveNamespaces xmlns="${EXCLUSIVE}" PrefixList="${prefixes?.join(' ')}"/>`;
    return `<${element} Algorithm="${uri}">${prefixes && uri.startsWith(EXCLUSIVE) ? list : ''}</${element}>`;
  };
  const id = `_${name.toLowerCase()}`;
  const template = `<Signature xmlns="${DSIG}">
    <SignedInfo><!-- <signed> & with comments -->
      ${method('CanonicalizationMethod', canonicalisation)}${method('SignatureMethod', algorithm)}
      <Reference URI="${signing.emptyUri ? '' : `#${id}`}">
        <Transforms>${transforms.map((uri) => method('Transform', uri)).join('')}</Transforms>
        ${method('DigestMethod', digest)}<DigestValue/>
      </Reference>
    </SignedInfo>
    <SignatureValue/>
  </Signature>`;
  const files = { 'in.xml': insertAfterIssuer(xml, id, template), 'key.pem': key.privatePem };
  return run('xmlsec1', ['--sign', '--privkey-pem', 'key.pem', ...IDS, ...signatureOf(name), 'in.xml'], files);
}

/** Encrypts the assertion where it stands. */
export function xmlsecEncrypt(xml: string, cipher: string, key: TestKey): string {
  const data = '<CipherData><CipherValue/></CipherData>';
  const files = {
    'in.xml': xml.replace(/<saml:Assertion .*Assertion>/s, '<saml:EncryptedAssertion>$&</saml:EncryptedAssertion>'),
    'key.pem': key.certificatePem,
    'template.xml': `<EncryptedData xmlns="${XENC}" Type="${XENC}Element"><EncryptionMethod Algorithm="${cipher}"/>
      <KeyInfo xmlns="${DSIG}"><EncryptedKey xmlns="${XENC}">
        <EncryptionMethod Algorithm="${XENC}rsa-oaep-mgf1p"/>${data}
      </EncryptedKey></KeyInfo>${data}</EncryptedData>`,
  };
  const keys = ['--pubkey-cert-pem', 'key.pem', '--session-key', `aes-${/aes(\d+)/.exec(cipher)?.[1]}`];
  const target = ['--xml-data', 'in.xml', '--node-name', `${SAML}:Assertion`, '--id-attr:ID', `${SAMLP}:AuthnRequest`];
  return run('xmlsec1', ['--encrypt', ...keys, ...target, 'template.xml'], files);
}

export function xmlsecDecrypt(xml: string, key: TestKey): string {
  return run('xmlsec1', ['--decrypt', '--privkey-pem', 'key.pem', 'in.xml'], {
    'in.xml': xml,
    'key.pem': key.privatePem,
  });
}
