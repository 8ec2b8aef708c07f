import type { Federation } from '../support/federation.ts';
import { LOA1, LOA2 } from '../support/names.ts';
import type { Submission } from '../support/page.ts';
import { ServiceProvider } from '../support/service-provider.ts';

export const SERVICE = new ServiceProvider('bench');

export const SCENARIOS = { 'LoA 1': LOA1, 'TOTP step-up': LOA2 } as const;
export type Scenario = keyof typeof SCENARIOS;

export interface Finished {
  readonly requestId: string;
  readonly handOver: Submission;
  readonly classRef: string;
  readonly nameId: string;
  /** From each request's first byte to its reply's last, summed. */
  readonly gatewayMs: number;
}

async function logIn(federation: Federation, scenario: Scenario): Promise<Finished> {
  const classRef = SCENARIOS[scenario];
  const user = federation.user(classRef === LOA1 ? 'no token' : 'vetted');
  const login = await federation.login(SERVICE, user, { raw: { classes: [classRef], relayState: '/home' } });
  if (classRef !== LOA1) await login.enterCode(user.token.nextCode());
  return {
    requestId: login.request.id,
    handOver: login.page.fill('SAMLResponse'),
    classRef,
    nameId: user.nameId.value,
    gatewayMs: login.browser.waitedMs,
  };
}

/** Each client begins its next login when its last has ended. Every login has a new user and a new browser. */
export async function runLogins(
  federation: Federation,
  scenario: Scenario,
  count: number,
  clients: number,
): Promise<Finished[]> {
  const finished: Finished[] = [];
  let begun = 0;
  const client = async () => {
    while (begun++ < count) finished.push(await logIn(federation, scenario));
  };
  await Promise.all(Array.from({ length: clients }, client));
  return finished;
}

/** Throws unless the SP's library accepts each Response, for that request, user and level. */
export async function verifyAll(federation: Federation, logins: readonly Finished[]): Promise<void> {
  for (const { requestId, handOver, classRef, nameId } of logins) {
    const answer = await SERVICE.consume(federation.gateway, requestId, handOver);
    if (answer.classRef !== classRef || answer.nameId?.value !== nameId) {
      throw new Error(`A login got the wrong answer:\n${answer.xml}`);
    }
  }
}
