import { X509Certificate } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { StileError } from '@stile/errors';
import type { FileOperation } from '@stile/files';
import { listed } from '@stile/files';
import {
  type KeyPair,
  type KeyPairName,
  keyFiles,
  keyPairFiles,
  loadKeyPairs,
  type ProviderKeyName,
  secretFile,
} from '@stile/keys';
import type { StepupKeys } from './key-sources.ts';
import { type MigrationStep, nextBackupPath } from './step.ts';

type Name = KeyPairName | ProviderKeyName;

/** `mayReplace` is false if peers may have come to know the keys that the folder has now. */
export function planKeyStep({ pairs, absent }: StepupKeys, folder: string, mayReplace: boolean): MigrationStep {
  const isHeld = (name: Name): boolean => existsSync(keyPairFiles(folder, name).active);
  const fresh = [...pairs].filter(([name, pair]) => !(isHeld(name) && holdsKeyPair(folder, name, pair)));
  const names = fresh.map(([name]) => name);
  const replaced = names.filter(isHeld);
  const settled = [...pairs.keys()].filter((name) => !names.includes(name));
  const wasTakenOver = (name: Name): boolean =>
    name.startsWith('provider-') ? isHeld(name) : existsSync(`${keyPairFiles(folder, name).active}.replaced-1`);
  return {
    summary: [
      ...(names.length > 0 ? [`Keys from Stepup: ${listed(names)}.`] : []),
      ...(replaced.length > 0 ? [`The keys that they replace stay in ${folder}, as NAME.key.replaced-N.`] : []),
      ...(settled.length > 0 ? [`Keys already in place: ${listed(settled)}.`] : []),
    ],
    losses: [...absent].flatMap(([name, loss]) => (wasTakenOver(name) ? [] : [loss])),
    advice: listKeyWarnings(pairs),
    blockers: replaced.length > 0 && !mayReplace ? [keysInUseError(replaced)] : [],
    operations: fresh.flatMap(([name, pair]) => planInstall(folder, name, pair)),
  };
}

/** The previous key counts too, since a rollover may have begun after an earlier run. */
function holdsKeyPair(folder: string, name: Name, { certificate }: KeyPair): boolean {
  const { active, all } = loadKeyPairs(folder, name);
  const isPrevious = existsSync(keyPairFiles(folder, name).previous) && all.at(-1)?.certificate === certificate;
  return active.certificate === certificate || isPrevious;
}

/** The key folder is valid after each operation, so a running gateway keeps working and a second run can finish. */
function planInstall(folder: string, name: Name, { privateKey, certificate }: KeyPair): FileOperation[] {
  const files = keyPairFiles(folder, name);
  const like = existsSync(files.active) ? files.active : secretFile(folder, 'subject');
  const own = new X509Certificate(Buffer.from(certificate, 'base64')).toString();
  const held = keyFiles(folder, name).filter((path) => existsSync(path));
  const before = held.includes(files.active) ? loadKeyPairs(folder, name).all : [];
  const others = before.map((pair) => new X509Certificate(Buffer.from(pair.certificate, 'base64')).toString());
  const write = (path: string, text: string): FileOperation => ({ kind: 'replace', path, text, like });
  return [
    ...held.map(
      (path): FileOperation => ({ kind: 'create', path: nextBackupPath(path), text: readFileSync(path, 'utf8'), like }),
    ),
    write(files.certificates, [...others, own].join('')),
    ...[files.next, files.previous]
      .filter((path) => held.includes(path))
      .map((path): FileOperation => ({ kind: 'remove', path })),
    write(files.active, `${privateKey.export({ type: 'pkcs8', format: 'pem' })}${own}`),
    write(files.certificates, own),
  ];
}

function listKeyWarnings(pairs: StepupKeys['pairs']): string[] {
  const signing = pairs.get('signing')?.privateKey;
  const others = [...pairs].filter(([name]) => name !== 'signing' && name !== 'encryption');
  const shared = others.filter(([, { privateKey }]) => signing?.equals(privateKey)).map(([name]) => name);
  const expired = [...pairs]
    .filter(
      ([, { certificate }]) => Date.parse(new X509Certificate(Buffer.from(certificate, 'base64')).validTo) < Date.now(),
    )
    .map(([name]) => name);
  return [
    ...(shared.length > 0
      ? [
          `The signing key also serves as ${listed(shared)}, so more services than the signer hold it. Roll it over after the cut-over.`,
        ]
      : []),
    ...(expired.length > 0
      ? [`The certificate of ${listed(expired)} has expired. Roll the key over after the cut-over.`]
      : []),
  ];
}

function keysInUseError(names: readonly Name[]): StileError {
  return new StileError(
    'migration-keys-in-use',
    `This gateway has answered logins, and its keys for ${listed(names)} are not those given. Whoever knows the present ones would fail. To take Stepup's all the same, add --replace-keys; else leave those key files out.`,
  );
}
