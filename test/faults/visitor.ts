import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser } from '../support/browser.ts';
import { IDP, readUpstreamRequest, respond } from '../support/identity-provider.ts';
import { LOA2 } from '../support/names.ts';
import type { Page } from '../support/page.ts';
import type { ServiceProvider } from '../support/service-provider.ts';
import type { User } from '../support/users.ts';
import type { Visit } from './records.ts';
import { ASKING, FLOORED, newBrowser, PATIENCE_MS, type Stage } from './stage.ts';

export interface Intent {
  readonly user: User;
  readonly isEntitled: boolean;
  /** Runs at the first prompt. Without a code, or when the code is turned down, the user cancels. */
  atPrompt(visit: Visit): Promise<string | undefined>;
}

type Step = () => Promise<Page>;

const RELOAD_MS = 1000;
const NAVIGATION = { stopAtWait: true };

/** Logs in as a patient person would: waits, reloads, and takes the way out that a page offers. */
export async function visit(stage: Stage, intent: Intent): Promise<Visit> {
  const sp = stage.records.visits.length % 2 === 0 ? ASKING : FLOORED;
  const { id, url } = sp.rawRequest(stage.federation.gateway, sp === ASKING ? { classes: [LOA2] } : {});
  const record: Visit = {
    ...{ requestId: id, nameId: intent.user.nameId.value, requiredLevel: 2, isEntitled: intent.isEntitled },
    ...{ startedAt: Date.now(), endedAt: Number.POSITIVE_INFINITY, ending: 'stuck' },
    ...{ wasAccepted: false, wasPrompted: false, assertions: [], setbacks: [], unclear: [] },
  };
  stage.records.visits.push(record);
  await new Visitor(stage, sp, intent, record).go(url);
  return record;
}

class Visitor {
  readonly #stage: Stage;
  readonly #sp: ServiceProvider;
  readonly #intent: Intent;
  readonly #record: Visit;
  readonly #browser: Browser;

  constructor(stage: Stage, sp: ServiceProvider, intent: Intent, record: Visit) {
    this.#stage = stage;
    this.#sp = sp;
    this.#intent = intent;
    this.#record = record;
    this.#browser = newBrowser(stage);
  }

  async go(url: string): Promise<void> {
    const record = this.#record;
    let step: Step | undefined = this.#open(url);
    let page: Page | undefined;
    while (step !== undefined && Date.now() < record.startedAt + PATIENCE_MS) {
      page = await step().catch((error: NodeJS.ErrnoException) => {
        if (error.code === undefined) throw error;
        record.setbacks.push(error.code);
        return sleep(RELOAD_MS, undefined);
      });
      if (page !== undefined) step = await this.#after(page, step);
    }
    const endedAt = Date.now();
    // The back button, which may bring the same Response again and no other.
    if (page?.kind === 'hand-over') {
      const again = await this.#open(page.url)().catch(() => undefined);
      if (again?.kind === 'hand-over') await this.#deliver(again);
    }
    record.endedAt = endedAt;
  }

  async #after(page: Page, last: Step): Promise<Step | undefined> {
    if (page.status >= 400) return this.#afterError(page, last);
    const { location, refresh } = page;
    if (location !== undefined) {
      this.#record.wasAccepted = true;
      const { gateway } = this.#stage.federation;
      const response = await respond(gateway, readUpstreamRequest(gateway, location), this.#intent.user);
      return () => this.#browser.submit(response, { ...NAVIGATION, from: IDP.ssoUrl });
    }
    if (refresh !== undefined) return sleep(refresh.seconds * 1000, this.#open(refresh.url));
    if (page.kind === 'prompt') return this.#atPrompt(page);
    if (page.kind === 'hand-over') await this.#deliver(page);
    else this.#record.unclear.push(String(page));
    return undefined;
  }

  async #atPrompt(page: Page): Promise<Step> {
    const record = this.#record;
    if (!record.wasPrompted) {
      record.wasPrompted = true;
      const value = await this.#intent.atPrompt(record);
      if (value !== undefined) record.code = { value, sentAt: Date.now() };
    } else if (page.has('[aria-invalid=true]')) {
      return this.#press(page, 'cancel');
    }
    return record.code ? this.#press(page, 'code', record.code.value) : this.#press(page, 'cancel');
  }

  async #afterError(page: Page, last: Step): Promise<Step | undefined> {
    const record = this.#record;
    const code = page.all('.details code')[0]?.text;
    const isOutage = page.status === 503;
    const isClear = code !== undefined && page.has('h1') && /Reference/.test(page.text);
    if (!isClear || (page.status >= 500 && !(isOutage && page.headers['retry-after']))) {
      record.unclear.push(String(page));
    }
    record.setbacks.push(code ?? String(page.status));

    const link = page.all('.actions a')[0]?.getAttribute('href');
    const linked = link === undefined ? undefined : this.#open(new URL(link, page.url).href);
    const wayOn = page.has('[name=retry]') ? this.#press(page, 'retry') : (linked ?? (isOutage ? last : undefined));
    if (wayOn === undefined) record.ending = 'lost';
    return wayOn && sleep(RELOAD_MS, wayOn);
  }

  async #deliver(page: Page): Promise<void> {
    const record = this.#record;
    const { gateway } = this.#stage.federation;
    const posted = page.fill('SAMLResponse');
    const answer = await this.#sp.consume(gateway, record.requestId, posted);
    record.ending = answer.assertion ? 'assertion' : 'refusal';
    if (answer.assertion === undefined) return;
    const digest = createHash('sha256')
      .update(posted.fields.SAMLResponse ?? '')
      .digest('hex');
    record.assertions.push({ digest, classRef: answer.classRef ?? '', nameId: answer.nameId?.value ?? '' });
  }

  #open(url: string): Step {
    return () => this.#browser.open(url, NAVIGATION);
  }

  #press(page: Page, name: string, value?: string): Step {
    return () => this.#browser.submit(page.fill(name, value), NAVIGATION);
  }
}
