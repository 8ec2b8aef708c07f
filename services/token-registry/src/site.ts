import type { KeyObject } from 'node:crypto';
import type { Outside } from '@stile/factors';
import type { PolicyView } from '@stile/journal';
import type { Logger, Settings } from '@stile/runtime';
import type { SessionStore } from '@stile/sessions';
import type { Registry } from './registry.ts';

/** What every route of the registry works with. */
export interface Site {
  readonly settings: Settings;
  readonly baseUrl: string;
  /** Empty, or like `/registry`. */
  readonly basePath: string;
  readonly registry: Registry;
  readonly policies: PolicyView;
  readonly store: SessionStore;
  readonly outside: Outside;
  readonly logger: Logger;
  /** The keys with which the gateway signs. */
  gatewayKeys(): readonly KeyObject[];
}
