import { resolve } from 'node:path';
import type { ServiceProvider } from '@stile/assurance';
import { type KeyPath, readTextFile, StileError, shown } from '@stile/runtime';
import { certificateFault, readServiceProviders, SamlError, type ServiceProviderMetadata } from '@stile/saml';
import { canEncryptTo, readCertificates } from './certificates.ts';
import type { Report } from './report.ts';
import type { WrittenServiceProvider } from './schema.ts';

/** One item of `serviceProviders`. */
export interface Entry {
  readonly written: WrittenServiceProvider;
  readonly path: KeyPath;
  /** What its file names are relative to. */
  readonly folder: string;
  readonly report: Report;
}

/** The SPs that an entry stands for: one, or all those in its metadata file. */
export function resolveServiceProviders(entry: Entry): ServiceProvider[] {
  const { metadata } = entry.written;
  const described = metadata === undefined ? describedInline(entry) : describedInFile(entry, metadata);
  return described.map((sp) => withRules(sp, entry));
}

function describedInline(entry: Entry): ServiceProviderMetadata[] {
  const { entityId, acs, certificates = [] } = entry.written;
  if (entityId === undefined || acs === undefined) {
    const lacking = entityId === undefined ? 'entityId' : 'acs';
    entry.report.error(
      entry.path,
      `This service provider lacks ${lacking}. Set metadata, or else entityId, acs and certificates.`,
    );
    return [];
  }
  const all = certificates.flatMap((source, index) => certificatesAt(['certificates', index], source, entry));
  // Like keys without a `use` in metadata, these count for both purposes.
  const encryptionKeys = all.map((certificate) => ({ certificate, methods: [] }));
  return [{ entityId, acs, signingCertificates: all, encryptionKeys, names: {}, entityAttributes: [] }];
}

function certificatesAt(key: KeyPath, source: string, { path, folder, report }: Entry): string[] {
  return report.attempt([...path, ...key], () => readCertificates(source, folder)) ?? [];
}

function describedInFile({ written, path, folder, report }: Entry, metadata: string): ServiceProviderMetadata[] {
  const refuse = (key: string, message: string): void => report.error([...path, key], message);
  for (const key of ['acs', 'certificates'] as const) {
    if (written[key] !== undefined)
      refuse(key, `${key} cannot go with metadata, which gives them. Remove one of the two.`);
  }
  const all = report.attempt([...path, 'metadata'], () => readMetadataFile(resolve(folder, metadata)));
  if (all === undefined) return [];

  const chosen = all.filter(({ entityId }) => entityId === (written.entityId ?? entityId));
  if (all.length === 0) {
    refuse(
      'metadata',
      `${shown(metadata)} describes no SAML 2.0 service provider. Check that it is not an IdP's metadata.`,
    );
  } else if (chosen.length === 0) {
    refuse(
      'entityId',
      `${shown(metadata)} has no service provider with this entityId. Check its spelling, or remove it.`,
    );
  } else if (chosen.length > 1 && written.name !== undefined) {
    refuse(
      'name',
      `${shown(metadata)} describes ${chosen.length} service providers. Pick the one to name with entityId.`,
    );
  }
  return chosen;
}

function readMetadataFile(file: string): readonly ServiceProviderMetadata[] {
  try {
    return readServiceProviders(readTextFile(file));
  } catch (cause) {
    throw cause instanceof SamlError ? new StileError(cause.code, `${file}: ${cause.message}`, { cause }) : cause;
  }
}

function withRules(sp: ServiceProviderMetadata, entry: Entry): ServiceProvider {
  const { written, path, report } = entry;
  const name = shown(sp.entityId);
  if (sp.acs.length === 0) {
    report.error(
      path,
      `${name} has no HTTP-POST AssertionConsumerService with a web address. Add one to its metadata.`,
    );
  }
  if (sp.validUntil !== undefined && sp.validUntil < Date.now()) {
    const day = new Date(sp.validUntil).toISOString().slice(0, 10);
    report.warning(
      path,
      `The metadata of ${name} expired on ${day}. Stile still uses it; ask the SP for a fresh copy.`,
    );
  }
  return {
    entityId: sp.entityId,
    names: written.name ?? sp.names,
    acs: sp.acs,
    signingCertificates: usableSigningCertificates(sp, entry),
    minimumLevel: written.minimumLevel,
    institutions: written.institutions,
    answerWith: written.answerWith,
    nameIdPolicy: written.nameIdPolicy,
    sign: written.sign,
    encryption: encryptionFor(sp, entry),
    attributes: written.attributes,
    rememberSeconds: written.rememberSecondFactor,
  };
}

function usableSigningCertificates(sp: ServiceProviderMetadata, { path, report }: Entry): string[] {
  const name = shown(sp.entityId);
  const usable = sp.signingCertificates.filter((certificate) => {
    const fault = certificateFault(certificate);
    if (fault !== undefined) report.warning(path, `A signing certificate of ${name} is left out. ${fault}`);
    return fault === undefined;
  });
  if (usable.length === 0) {
    report.warning(
      path,
      `${name} has no usable signing key, so it can never log in. Add the certificate that signs its requests.`,
    );
  }
  return usable;
}

function encryptionFor(sp: ServiceProviderMetadata, entry: Entry): ServiceProvider['encryption'] {
  const { written, path, report } = entry;
  const given = written.encryptionCertificate;
  if (!written.encrypt) {
    if (given !== undefined) {
      report.warning([...path, 'encryptionCertificate'], 'encryptionCertificate has no effect. Add encrypt: true.');
    }
    return undefined;
  }
  const candidates =
    given === undefined
      ? sp.encryptionKeys
      : certificatesAt(['encryptionCertificate'], given, entry).map((certificate) => ({ certificate, methods: [] }));
  const key = candidates.find(({ certificate }) => canEncryptTo(certificate));
  if (key === undefined) {
    report.error(
      [...path, 'encrypt'],
      `${shown(sp.entityId)} has no RSA encryption key of 2048 bits or more. Name one with encryptionCertificate, or remove encrypt.`,
    );
  }
  return key;
}
