import type { Addresses, Settings } from '@stile/config';
import type { Sealer } from '@stile/keys';
import type { Html, Language } from '@stile/pages';
import type { EventStore, PolicyView } from '@stile/projections';
import type { LoginSessions } from '@stile/sessions';
import type { Logger } from '@stile/telemetry';
import type { Cookies } from './http/cookies.ts';
import type { WaysBack } from './login/ways-back.ts';
import type { SeenRequests } from './second-factor-only/seen-requests.ts';
import type { Trust } from './trust.ts';

/** Something to show beside the code prompt. */
export type PromptAside = (context: {
  readonly subjectName: string;
  readonly tokenId: string;
  readonly language: Language;
}) => Html | undefined;

/** What every route of the front works with. */
export interface Front {
  readonly settings: Settings;
  readonly addresses: Addresses;
  readonly trust: Trust;
  readonly eventStore: EventStore;
  readonly policies: PolicyView;
  readonly sessions: LoginSessions;
  readonly waysBack: WaysBack;
  readonly seenRequests: SeenRequests;
  readonly cookies: Cookies;
  /** Holds subject.key. */
  readonly subjects: Sealer;
  readonly logger: Logger;
  readonly promptAside: PromptAside | undefined;
}
