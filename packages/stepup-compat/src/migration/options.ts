export interface MigrationOptions {
  readonly dryRun?: boolean;
  readonly configuration: string;
  readonly institutions: string;
  readonly whitelist: string;
  readonly tokens?: string;
  readonly parameters?: readonly string[];
  readonly signingKey?: string;
  readonly signingCertificate?: string;
  readonly upstreamKey?: string;
  readonly upstreamCertificate?: string;
  /** Each as NAME=FILE. */
  readonly providerKey?: readonly string[];
  readonly appointSraas?: boolean;
  readonly keepPolicy?: boolean;
  readonly replacePolicy?: boolean;
  readonly replaceKeys?: boolean;
  readonly trustExport?: boolean;
}
