import type { KeyObject } from 'node:crypto';
import { responseBounds } from '../bindings/post.ts';
import { quote, SamlError } from '../errors.ts';
import { NS } from '../names.ts';
import type { Limits } from '../types.ts';
import { trimSpace } from '../xml/characters.ts';
import { decodeXml } from '../xml/encoding.ts';
import type { Element, Parent } from '../xml/nodes.ts';
import { parseXml } from '../xml/parse.ts';
import { children, elementsIn, isNamed, namespacesAt, optionalChild, requiredChild, walk } from '../xml/tree.ts';
import { tokenAttribute } from '../xml/values.ts';
import { writeDeclarations } from '../xml/write.ts';
import { DEFAULT_CIPHER, decryptBytes, findCipher } from './ciphers.ts';
import { concealed } from './concealed.ts';
import { readCipherValue, undecryptable, unwrapKey } from './unwrap.ts';

/** Each costs a private-key operation per key of ours, and anyone can post them. */
const MAX_ENCRYPTED_KEYS = 8;
/** For all the encrypted parts of an assertion together. They can share keys, so their size does not bound the work. */
const MAX_KEYS_PER_ASSERTION = 256;

export interface Recipient {
  /** Our entity ID. */
  readonly audience: string;
  readonly decryptionKeys: readonly KeyObject[];
  readonly limits: Limits;
}

/** Gives the element inside an EncryptedID or EncryptedAttribute. */
export type Decrypter = (encrypted: Element, name: string) => Element;

/** A decrypter for the parts of one assertion, whose signature has been verified. */
export function createDecrypter(recipient: Recipient): Decrypter {
  let tried = 0;
  return (encrypted, name) => {
    const text = decryptText(encrypted, recipient, () => tried++);
    if (tried <= MAX_KEYS_PER_ASSERTION) return parsePlaintext(text, encrypted, name, recipient);
    throw new SamlError(
      'list-too-long',
      `The assertion's parts take more than ${MAX_KEYS_PER_ASSERTION} decryptions. Encrypt the assertion as a whole.`,
    );
  };
}

export function decryptText(encrypted: Element, recipient: Recipient, onAttempt?: () => void): string {
  return concealed(() => {
    const data = requiredChild(encrypted, NS.xenc, 'EncryptedData');
    const algorithm = tokenAttribute(requiredChild(data, NS.xenc, 'EncryptionMethod'), 'Algorithm') ?? '';
    const cipher = findCipher(algorithm);
    if (!cipher) {
      throw undecryptable(`The cipher is ${quote(algorithm)}. Set the identity provider to ${DEFAULT_CIPHER.uri}.`);
    }
    const bytes = readCipherValue(data);
    const key = contentKey(findEncryptedKeys(encrypted, data, recipient.audience), recipient.decryptionKeys, onAttempt);
    try {
      return decodeXml(decryptBytes(cipher, key, bytes));
    } catch {
      throw undecryptable('The key opens, but the ciphertext is damaged. Pass the Response on untouched.');
    }
  });
}

function contentKey(
  encryptedKeys: readonly Element[],
  privateKeys: readonly KeyObject[],
  onAttempt?: () => void,
): Buffer {
  let firstRefusal: unknown;
  for (const encryptedKey of encryptedKeys) {
    onAttempt?.();
    try {
      return unwrapKey(encryptedKey, privateKeys);
    } catch (refusal) {
      firstRefusal ??= refusal;
    }
  }
  throw firstRefusal ?? undecryptable('It comes without an EncryptedKey. Have the identity provider add one.');
}

/** Core 2.2.4 puts keys inside the data's KeyInfo or beside the data. Those addressed to us go first. */
function findEncryptedKeys(encrypted: Element, data: Element, entityId: string): Element[] {
  const keyInfo = optionalChild(data, NS.dsig, 'KeyInfo');
  const nearby = [keyInfo, encrypted].flatMap((parent) => children(parent, NS.xenc, 'EncryptedKey'));
  const rank = (key: Element): number => [undefined, entityId].indexOf(tokenAttribute(key, 'Recipient'));
  return (nearby.length > 0 ? nearby : retrievedKeys(data, keyInfo))
    .sort((left, right) => rank(right) - rank(left))
    .slice(0, MAX_ENCRYPTED_KEYS);
}

/** Several encrypted elements may share a key, by pointing at it. Only this document is ever searched. */
function retrievedKeys(data: Element, keyInfo: Element | undefined): Element[] {
  const uris = new Set(children(keyInfo, NS.dsig, 'RetrievalMethod').map((method) => tokenAttribute(method, 'URI')));
  const found: Element[] = [];
  walk(data.ownerDocument.documentElement ?? data, (element) => {
    if (isNamed(element, NS.xenc, 'EncryptedKey') && uris.has(`#${tokenAttribute(element, 'Id')}`)) found.push(element);
  });
  return found;
}

/** Parses a plaintext as if it stood inside `context`, whose prefixes it may use (XML Encryption 4.5). */
export function parsePlaintext(text: string, context: Parent, name: string, recipient: Recipient): Element {
  return concealed(() => {
    const content = trimSpace(text).replace(/^<\?xml\s[^>]*>/, '');
    const wrapped = `<plaintext${writeDeclarations(namespacesAt(context))}>${content}</plaintext>`;
    const bounds = { ...responseBounds(recipient.limits), wrapperLength: wrapped.length - content.length };
    const [element, another] = elementsIn(parseXml(wrapped, bounds));
    if (element && !another && isNamed(element, NS.assertion, name)) return element;
    throw undecryptable(`It decrypts, but not to one ${name}. Have the identity provider encrypt exactly that.`);
  });
}
