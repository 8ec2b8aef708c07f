import type { Html, Language } from '@stile/pages';
import { authenticatorPanel } from './pages/authenticator.ts';
import { createAuthenticator, type DemoSecrets } from './secrets.ts';
import { formatSubject, USERS } from './users.ts';

type PromptAside = (context: { subjectName: string; tokenId: string; language: Language }) => Html | undefined;

/** Shows a demo user's codes at the gateway's prompt. The demo has no secret for a token that a visitor added. */
export function promptAsideFor(secrets: DemoSecrets, ownTokenIds: readonly string[]): PromptAside {
  return ({ subjectName, tokenId, language }) => {
    if (!ownTokenIds.includes(tokenId)) return undefined;
    const user = USERS.find((candidate) => formatSubject(candidate) === subjectName);
    const app = user && createAuthenticator(user, secrets);
    return user && app && authenticatorPanel(user, app, language, Date.now());
  };
}
