// Finds the keys by which SPs, the IdP and the token providers know Stepup.
import { existsSync } from 'node:fs';
import { StileError } from '@stile/errors';
import { listed, shown } from '@stile/files';
import { type KeyPair, type KeyPairName, type ProviderKeyName, providerKey, readKeyPair } from '@stile/keys';
import type { MigrationOptions } from './options.ts';
import type { ParameterLookup } from './parameters.ts';

export interface StepupKeys {
  readonly pairs: ReadonlyMap<KeyPairName | ProviderKeyName, KeyPair>;
  /** Keys that were not found, each with what that means and how to give it. */
  readonly absent: ReadonlyMap<KeyPairName | ProviderKeyName, string>;
}

interface KeySource {
  readonly name: KeyPairName | ProviderKeyName;
  /** The start of its two parameters' names. */
  readonly parameter: string;
  readonly option: string;
  readonly peer: string;
  readonly key?: string;
  readonly certificate?: string;
}

export function readStepupKeys(
  options: MigrationOptions,
  parameters: ParameterLookup,
  providers: readonly string[],
): StepupKeys {
  const given = parseProviderKeyOptions(options, providers);
  const wanted: KeySource[] = [
    {
      name: 'signing',
      parameter: 'saml_idp',
      option: '--signing-key',
      peer: 'every service provider',
      key: options.signingKey,
      certificate: options.signingCertificate,
    },
    {
      name: 'upstream',
      parameter: 'saml_sp',
      option: '--upstream-key',
      peer: 'the identity provider',
      key: options.upstreamKey,
      certificate: options.upstreamCertificate,
    },
    ...providers.map((provider) => ({
      name: providerKey(provider),
      parameter: `gssp_${provider}_sp`,
      option: `--provider-key ${provider}=FILE`,
      peer: `the provider ${provider}`,
      key: given.get(provider),
    })),
  ];
  const pairs = new Map<KeySource['name'], KeyPair>();
  const absent = new Map<KeySource['name'], string>();
  for (const { name, parameter, option, peer, key, certificate } of wanted) {
    const named = parameters(`${parameter}_privatekey`);
    const path = key ?? named?.file();
    if (path !== undefined) {
      const published = certificate ?? (key === undefined ? parameters(`${parameter}_publickey`)?.file() : undefined);
      pairs.set(name, readKeyPair(path, published ?? findCertificateFile(path)));
    } else if (certificate !== undefined) {
      throw new StileError('option-invalid', `The certificate ${certificate} needs its key. Give ${option} too.`);
    } else {
      const cost = `Without it, ${peer} must take Stile's certificate.`;
      absent.set(
        name,
        named?.at(
          `${shown(named.value)} is not on this machine. Copy it beside this file, or give ${option}. ${cost}`,
        ) ?? `Stepup's ${name} key was not given (${option}). ${cost}`,
      );
    }
  }
  // Stepup decrypts assertions with the key that signs its requests.
  const upstream = pairs.get('upstream');
  if (upstream !== undefined) pairs.set('encryption', upstream);
  return { pairs, absent };
}

function findCertificateFile(key: string): string | undefined {
  const stem = key.replace(/\.(key|pem)$/, '');
  return [`${stem}.crt`, `${stem}.cer`].find((path) => existsSync(path));
}

function parseProviderKeyOptions(
  { providerKey: given = [] }: MigrationOptions,
  providers: readonly string[],
): Map<string, string> {
  return new Map(
    given.map((text) => {
      const [, name = '', path = ''] = /^([^=]+)=(.+)$/.exec(text) ?? [];
      if (providers.includes(name)) return [name, path];
      const known =
        providers.length > 0 ? `The providers are ${listed(providers)}.` : 'There is no provider: give --parameters.';
      throw new StileError(
        'option-invalid',
        `--provider-key ${shown(text)} is not NAME=FILE for a token provider. ${known}`,
      );
    }),
  );
}
