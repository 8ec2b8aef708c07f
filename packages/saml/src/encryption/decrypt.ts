import type { KeyObject } from 'node:crypto';
import type { Element, Node } from '@xmldom/xmldom';
import { SamlError } from '../errors.ts';
import { NS } from '../names.ts';
import { trimSpace } from '../xml/characters.ts';
import { decodeXml } from '../xml/encoding.ts';
import { parseXml } from '../xml/parse.ts';
import { children, elementsIn, isNamed, namespacesAt, optionalChild, requiredChild } from '../xml/tree.ts';
import { tokenAttribute } from '../xml/values.ts';
import { writeDeclarations } from '../xml/write.ts';
import { cipherOf, decryptBytes } from './ciphers.ts';
import { cipherValueOf, unwrapKey } from './unwrap.ts';

/** Each costs a private-key operation per key of ours, and anyone can post them. */
const MAX_ENCRYPTED_KEYS = 4;

export interface Recipient {
  /** Our entity ID. */
  readonly audience: string;
  readonly decryptionKeys: readonly KeyObject[];
  readonly limits: { readonly xmlDepth: number };
}

/** Runs a step whose failure could tell a stranger about a plaintext, and gives every failure the same face. */
export function concealed<T>(step: () => T | undefined): T {
  try {
    const result = step();
    if (result !== undefined) return result;
  } catch {
    // The cause is dropped on purpose: told apart, these failures are an oracle against AES-CBC.
  }
  throw new SamlError(
    'decryption-failed',
    "The encrypted content cannot be decrypted and verified. Have the identity provider sign it with a registered key, and encrypt it with AES-GCM or AES-CBC and RSA-OAEP to the encryption certificate in the gateway's metadata.",
  );
}

/** The element inside an EncryptedID, EncryptedAttribute or EncryptedAssertion. */
export function decryptElement(encrypted: Element, name: string, recipient: Recipient): Element {
  return concealed(() => parsePlaintext(decryptText(encrypted, recipient), encrypted, name, recipient));
}

export function decryptText(encrypted: Element, recipient: Recipient): string {
  return concealed(() => {
    const data = requiredChild(encrypted, NS.xenc, 'EncryptedData');
    const cipher = cipherOf(tokenAttribute(requiredChild(data, NS.xenc, 'EncryptionMethod'), 'Algorithm'));
    const bytes = cipherValueOf(data);
    if (!cipher || !bytes) return undefined;
    for (const encryptedKey of encryptedKeysOf(encrypted, data, recipient.audience)) {
      const key = unwrapKey(encryptedKey, recipient.decryptionKeys);
      if (key) return decodeXml(decryptBytes(cipher, key, bytes));
    }
    return undefined;
  });
}

/** Core 2.2.4 puts keys inside the data's KeyInfo or beside the data. Those addressed to us go first. */
function encryptedKeysOf(encrypted: Element, data: Element, entityId: string): Element[] {
  const rank = (key: Element): number => [undefined, entityId].indexOf(tokenAttribute(key, 'Recipient'));
  return [optionalChild(data, NS.dsig, 'KeyInfo'), encrypted]
    .flatMap((parent) => children(parent, NS.xenc, 'EncryptedKey'))
    .sort((left, right) => rank(right) - rank(left))
    .slice(0, MAX_ENCRYPTED_KEYS);
}

/** Parses a plaintext as if it stood inside `context`, whose prefixes it may use (XML Encryption 4.5). */
export function parsePlaintext(text: string, context: Node | null, name: string, recipient: Recipient): Element {
  const content = trimSpace(text).replace(/^<\?xml\s[^>]*>/, '');
  const wrapped = `<plaintext${writeDeclarations(namespacesAt(context))}>${content}</plaintext>`;
  const [element, another] = elementsIn(parseXml(wrapped, { maxDepth: recipient.limits.xmlDepth }));
  return concealed(() => (element && !another && isNamed(element, NS.assertion, name) ? element : undefined));
}
