// What an operator brings along from OpenConext Stepup.
import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { IDP } from './identity-provider.ts';
import { KEYS, type Key } from './keys.ts';
import type { ServiceProvider } from './service-provider.ts';

export const STEPUP_LEVEL = 'https://stepup.example.org/assurance/';
export const STEPUP_KEYS = { signing: KEYS.next, upstream: KEYS.stranger, provider: KEYS.sp };
const ROWS_PER_INSERT = 4000;

export interface StepupToken {
  readonly id: string;
  readonly name: string;
  readonly type: string;
  readonly identifier: string;
  readonly institution: string;
  readonly vetted: boolean;
}

export function stepupToken(
  name: string,
  type: string,
  identifier: string,
  rest: Partial<StepupToken> = {},
): StepupToken {
  return { id: randomUUID(), name, type, identifier, institution: 'example.org', vetted: true, ...rest };
}

const base64 = ({ certificate }: Key): string => certificate.raw.toString('base64');

/** An SP as Stepup's configuration has it. */
export function stepupEntry({ entityId, acsUrl }: ServiceProvider, level = 1): object {
  return {
    entity_id: entityId,
    public_key: base64(KEYS.sp),
    acs: [acsUrl],
    loa: { __default__: `${STEPUP_LEVEL}loa${level}` },
    second_factor_only: false,
    second_factor_only_nameid_patterns: [],
    assertion_encryption_enabled: false,
    blacklisted_encryption_algorithms: [],
  };
}

export class StepupExport {
  readonly folder: string;

  constructor(folder: string, serviceProviders: readonly ServiceProvider[], institutions = ['example.org']) {
    this.folder = folder;
    mkdirSync(folder, { recursive: true });
    this.configure(serviceProviders);
    this.write('institutions.json', '{}');
    this.write('whitelist.json', JSON.stringify({ institutions }));
    for (const [name, key] of Object.entries(STEPUP_KEYS)) {
      this.write(`${name}.pem`, key.privateKey.export({ type: 'pkcs1', format: 'pem' }));
      this.write(`${name}-public.crt`, key.certificate.toString());
    }
    const files = (prefix: string, name: string) => ({
      [`${prefix}_privatekey`]: `/config/gateway/${name}.pem`,
      [`${prefix}_publickey`]: `/config/gateway/${name}-public.crt`,
    });
    const parameters = {
      ...files('saml_idp', 'signing'),
      ...files('saml_sp', 'upstream'),
      ...files('gssp_tiqr_sp', 'provider'),
      saml_remote_idp_entity_id: IDP.entityId,
      saml_remote_idp_sso_url: IDP.ssoUrl,
      saml_remote_idp_certificate: base64(KEYS.idp),
      ...Object.fromEntries([1, 2, 3].map((level) => [`gateway_loa_loa${level}`, `${STEPUP_LEVEL}loa${level}`])),
      gateway_loa_self_asserted: `${STEPUP_LEVEL}loa1.5`,
      enabled_second_factors: ['sms', 'yubikey', 'tiqr'],
      enabled_generic_second_factors: { tiqr: { loa: 2 } },
      gssp_tiqr_remote_entity_id: 'https://tiqr.example.org/metadata',
      gssp_tiqr_remote_sso_url: 'https://tiqr.example.org/sso',
      gssp_tiqr_remote_certificate: base64(KEYS.idp),
    };
    this.write('parameters.yaml', stringify({ parameters }));
  }

  get options() {
    const path = (name: string): string => join(this.folder, name);
    return {
      configuration: path('configuration.json'),
      institutions: path('institutions.json'),
      whitelist: path('whitelist.json'),
      tokens: path('second_factor.sql'),
      parameters: [path('parameters.yaml')],
    };
  }

  get command(): string[] {
    return [
      'migrate',
      'stepup',
      ...Object.entries(this.options).flatMap(([name, path]) => [`--${name}`, String(path)]),
    ];
  }

  write(name: string, content: string | Buffer): string {
    writeFileSync(join(this.folder, name), content);
    return join(this.folder, name);
  }

  configure(serviceProviders: readonly ServiceProvider[], sraa: readonly string[] = []): void {
    const entries = serviceProviders.map((sp) => stepupEntry(sp));
    this.write(
      'configuration.json',
      JSON.stringify({ sraa, gateway: { identity_providers: [], service_providers: entries } }),
    );
  }

  /** As mariadb-dump --no-create-info writes it. */
  dump(tokens: readonly StepupToken[]): void {
    const rows = tokens.map(({ id, name, type, identifier, institution, vetted }) => {
      const texts = [randomUUID(), name, institution, id, type, identifier, randomUUID(), 'en_GB'];
      return `(${texts.map((text) => `'${text.replace(/['\\]/g, '\\$&')}'`)},${Number(vetted)})`;
    });
    const inserts = Array.from({ length: Math.ceil(rows.length / ROWS_PER_INSERT) }, (_, index) => {
      const some = rows.slice(index * ROWS_PER_INSERT, (index + 1) * ROWS_PER_INSERT);
      return `INSERT INTO \`second_factor\` VALUES\n${some.join(',\n')};\n`;
    });
    this.write('second_factor.sql', `-- MariaDB dump 10.19\n${inserts.join('')}-- Dump completed\n`);
  }
}
