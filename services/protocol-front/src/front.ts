import type { Journal, PolicyView } from '@stile/journal';
import type { Html, Language } from '@stile/pages';
import type { Addresses, Logger, Sealer, Settings } from '@stile/runtime';
import type { LoginSessions } from '@stile/sessions';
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
  readonly journal: Journal;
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
