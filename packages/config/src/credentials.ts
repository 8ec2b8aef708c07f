import { X509Certificate } from 'node:crypto';
import { createSecureContext, type SecureContext } from 'node:tls';
import { StileError } from '@stile/errors';
import { readTextFile, reloading } from '@stile/files';
import type { AccountSettings, ApiKeySettings, TlsSettings } from './settings.ts';

type OnError = (error: unknown) => void;

/** Reloads the files when they change, so that the next connection uses a renewed certificate. Undefined means no TLS. */
export function loadTls(tls: TlsSettings | undefined, onError: OnError): () => SecureContext | undefined {
  if (!tls?.enabled) return () => undefined;
  const files = [tls.caFile, tls.certFile, tls.keyFile].filter((file) => file !== undefined);
  return reloading(files, () => loadSecureContext(tls), onError);
}

/** Reloads `passwordFile` when it changes, so that the next connection uses the new password. */
export function loadPassword(account: AccountSettings | undefined, onError: OnError): () => string | undefined {
  const file = account?.passwordFile;
  return file === undefined ? () => account?.password : reloading([file], () => readPassword(file), onError);
}

/** Passwords by name, from a file with a NAME:PASSWORD on each line. Reloads the file when it changes. */
export function loadAuthors(file: string | undefined, onError: OnError): () => ReadonlyMap<string, string> {
  return file === undefined ? () => new Map() : reloading([file], () => readAuthors(file), onError);
}

/** Like `loadPassword`, for an external service. `read` returns undefined for a bad key, and `form` describes a good one. */
export function loadApiKey<Key>(
  section: string,
  { apiKey, apiKeyFile }: ApiKeySettings,
  { read, form }: { readonly read: (text: string) => Key | undefined; readonly form: string },
  onError: OnError,
): () => Key {
  const checked = (source: string, text: string): Key => {
    const key = read(text.trim());
    if (key !== undefined) return key;
    throw new StileError('api-key-invalid', `${source}: This is not an API key. It must be ${form}.`);
  };
  if (apiKeyFile !== undefined)
    return reloading([apiKeyFile], () => checked(apiKeyFile, readTextFile(apiKeyFile)), onError);
  if (apiKey === undefined) {
    const remedy = `Set ${section}.apiKeyFile or STILE_${section.toUpperCase()}_API_KEY, for loa-decision and the registry.`;
    throw new StileError('api-key-missing', `${section} has no API key. ${remedy}`);
  }
  const key = checked(`${section}.apiKey`, apiKey);
  return () => key;
}

function readPassword(file: string): string {
  const password = readTextFile(file).replace(/[\r\n]+$/, '');
  if (/^.+$/.test(password)) return password;
  throw new StileError('password-invalid', `${file}: This file must hold the password alone, on one line.`);
}

function readAuthors(file: string): Map<string, string> {
  const authors = new Map<string, string>();
  for (const [index, line] of readTextFile(file)
    .split(/\r\n?|\n/)
    .entries()) {
    if (/^\s*(#|$)/.test(line)) continue;
    const refusal = (fault: string): StileError => new StileError('password-invalid', `${file}:${index + 1}: ${fault}`);
    const [, name, password] = /^([\w.-]{1,64}):(\S(?:.*\S)?)$/.exec(line.trim()) ?? [];
    if (name === undefined || password === undefined) {
      throw refusal(
        'Write NAME:PASSWORD, without spaces around the colon. A name has letters, digits, ".", "-" or "_".',
      );
    }
    if (/^(\$(2[aby]|apr1|[56])\$|\{SHA\})/.test(password)) throw refusal('This is a hash. Write the password itself.');
    if (authors.has(name) || /^(management|lifecycle)$/.test(name))
      throw refusal(`${name} is taken. Choose another name.`);
    authors.set(name, password);
  }
  return authors;
}

function loadSecureContext({ caFile, certFile, keyFile }: TlsSettings): SecureContext {
  const ca = caFile && readCertificates(caFile);
  const cert = certFile && readCertificates(certFile);
  const key = keyFile && readTextFile(keyFile);
  try {
    if (key === '') throw new Error('The file is empty.');
    return createSecureContext({ ca, cert, key });
  } catch (cause) {
    const advice = `This is not the private key of ${certFile}, as PEM without a passphrase.`;
    throw new StileError('tls-invalid', `${keyFile}: ${advice}`, { cause });
  }
}

/** Node takes any text as a list of authorities, and then trusts nobody without saying why. */
function readCertificates(file: string): string {
  const pem = readTextFile(file);
  try {
    new X509Certificate(pem);
    return pem;
  } catch (cause) {
    const advice = 'This file holds no PEM certificate. Convert a Java or PKCS #12 store to PEM.';
    throw new StileError('tls-invalid', `${file}: ${advice}`, { cause });
  }
}
