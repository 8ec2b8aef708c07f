import type { Html, Language } from '@stile/pages';
import { authenticatorPanel } from './pages/authenticator.ts';
import { authenticatorOf, type DemoSecrets } from './secrets.ts';
import { subjectOf, USERS } from './users.ts';

type PromptAside = (context: { subjectName: string; language: Language }) => Html | undefined;

/** Shows a demo user's codes at the gateway's prompt, from the demo's own copy of the secret. */
export function promptAsideFor(secrets: DemoSecrets): PromptAside {
  return ({ subjectName, language }) => {
    const user = USERS.find((candidate) => subjectOf(candidate) === subjectName);
    const app = user && authenticatorOf(user, secrets);
    return user && app && authenticatorPanel(user, app, language, Date.now());
  };
}
