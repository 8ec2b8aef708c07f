import type { Settings } from '@stile/config';
import type { ExternalClients } from '@stile/factors';
import type { PolicyView } from '@stile/projections';
import type { Registry } from '@stile/registry';
import type { SessionStore } from '@stile/sessions';
import type { Logger } from '@stile/telemetry';

/** What every route of the registry works with. */
export interface Site {
  readonly settings: Settings;
  readonly baseUrl: string;
  /** Empty, or like `/registry`. */
  readonly basePath: string;
  readonly registry: Registry;
  readonly policies: PolicyView;
  readonly store: SessionStore;
  readonly clients: ExternalClients;
  readonly logger: Logger;
  /** The certificates with which the gateway signs, in base64 DER. */
  gatewayCertificates(): readonly string[];
}
