import type { Addresses, Settings } from '@stile/config';
import type { Sealer } from '@stile/keys';
import type { LoginEngine, Protocol, ProtocolData, Upstream } from '@stile/login';
import type { Html, Language } from '@stile/pages';
import type { EventStore, PolicyView } from '@stile/projections';
import type { Logger } from '@stile/telemetry';
import type { Cookies } from './http/cookies.ts';
import type { Trust } from './trust.ts';
import type { FirstFactorData } from './upstreams/data.ts';

/** Something to show beside the code prompt. */
export type PromptAside = (context: {
  readonly subjectName: string;
  readonly tokenId: string;
  readonly language: Language;
}) => Html | undefined;

/** What a protocol or an upstream is made with. */
export interface Gateway {
  readonly settings: Settings;
  readonly addresses: Addresses;
  readonly trust: Trust;
  /** Holds subject.key. */
  readonly subjects: Sealer;
}

export type FrontProtocol<Data extends ProtocolData = ProtocolData> = Protocol<Data, FirstFactorData>;

/** What every route of the front works with. */
export interface Front extends Gateway {
  readonly engine: LoginEngine;
  readonly protocols: readonly FrontProtocol[];
  readonly upstream: Upstream<FirstFactorData>;
  readonly eventStore: EventStore;
  readonly policies: PolicyView;
  readonly cookies: Cookies;
  /** Holds session.key. */
  readonly sealer: Sealer;
  readonly logger: Logger;
  readonly promptAside: PromptAside | undefined;
}
