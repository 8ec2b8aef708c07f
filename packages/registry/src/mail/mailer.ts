import { setTimeout as sleep } from 'node:timers/promises';
import { isLoopback, type Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import type { Identity } from '@stile/projections';
import type { Transporter } from 'nodemailer';
import { composeNotice, type Links, type Notice, type NotifiedEvent, type Notifier, type Providers } from './notice.ts';

type Smtp = NonNullable<Settings['smtp']>;
export type ReportMailFailure = (message: string) => void;

const TIMEOUT_MS = 10_000;
const RETRY_AFTER_MS = [5000, 60_000, 600_000];
/** One address and nothing else, since it comes from outside and goes into a header. */
const ADDRESS = /^[^\s\p{Cc}<>()[\]@,;:"\\]+@[^\s\p{Cc}<>()[\]@,;:"\\]+$/u;

async function connect(smtp: Smtp): Promise<Transporter> {
  const { createTransport } = await import('nodemailer');
  const { protocol, hostname, port, username, password } = new URL(smtp.url);
  const secure = protocol === 'smtps:';
  return createTransport({
    host: hostname.replace(/^\[|\]$/g, ''),
    port: Number(port) || (secure ? 465 : 587),
    secure,
    ...(isLoopback(hostname) ? { ignoreTLS: true } : { requireTLS: true }),
    ...(username && { auth: { user: decodeURIComponent(username), pass: decodeURIComponent(password) } }),
    pool: true,
    connectionTimeout: TIMEOUT_MS,
    greetingTimeout: TIMEOUT_MS,
    socketTimeout: TIMEOUT_MS,
  });
}

/** Connects and logs in, and sends nothing. */
export async function checkSmtp(smtp: Smtp): Promise<void> {
  const transport = await connect(smtp);
  try {
    await transport.verify();
  } catch (cause) {
    const message = `The mail server at ${new URL(smtp.url).host} cannot be used (${(cause as Error).message}). Check smtp.url.`;
    throw new StileError('smtp-unavailable', message, { cause });
  } finally {
    transport.close();
  }
}

/** Tells people of changes. Mail is sent in the background, so a failure to send never fails the change. */
export class Mailer implements Notifier {
  readonly #smtp: Smtp;
  readonly #links: Links;
  readonly #report: ReportMailFailure;
  readonly #providers: () => Promise<Providers>;
  readonly #sending = new Set<Promise<void>>();
  readonly #closing = new AbortController();
  #transport: Promise<Transporter> | undefined;

  /** Undefined without the `smtp` setting. Without `providers`, a mail calls a provider's token by its type. */
  static of(
    { smtp, registry, supportUrl }: Settings,
    report: ReportMailFailure,
    providers: () => Promise<Providers> = async () => undefined,
  ): Mailer | undefined {
    return (
      smtp && new Mailer(smtp, { portalUrl: registry && `${registry.baseUrl}/tokens`, supportUrl }, report, providers)
    );
  }

  private constructor(smtp: Smtp, links: Links, report: ReportMailFailure, providers: () => Promise<Providers>) {
    this.#providers = providers;
    this.#smtp = smtp;
    this.#links = links;
    this.#report = report;
  }

  notify(person: Identity, changes: readonly NotifiedEvent[]): void {
    const { mail } = person;
    if (mail === undefined || !ADDRESS.test(mail)) return;
    const sending = this.#providers()
      // The warning matters more than the provider's name.
      .catch(() => undefined)
      .then((providers) => composeNotice(person, changes, this.#links, providers))
      .then((notice) => notice && this.#deliver(mail, notice, changes[0]?.event.id))
      .finally(() => this.#sending.delete(sending));
    this.#sending.add(sending);
  }

  /** Each waiting mail gets one last try. */
  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.all(this.#sending);
    (await this.#transport)?.close();
  }

  async #deliver(address: string, notice: Notice, eventId: string | undefined): Promise<void> {
    const { signal } = this.#closing;
    const mail = {
      from: this.#smtp.from,
      to: { name: '', address },
      ...notice,
      headers: { 'Auto-Submitted': 'auto-generated' },
    };
    for (const wait of [...RETRY_AFTER_MS, undefined]) {
      try {
        this.#transport ??= connect(this.#smtp);
        await (await this.#transport).sendMail(mail);
        return;
      } catch (error) {
        // The server's own words may quote the address, so only codes are reported.
        const { code, responseCode = 0 } = error as { code?: string; responseCode?: number };
        if (wait === undefined || signal.aborted || responseCode >= 500) {
          const cause = [code, responseCode].filter(Boolean).join(' ');
          return this.#report(
            `The mail about event ${eventId} was not sent (${cause}). The change holds. Run stile check.`,
          );
        }
        await sleep(wait, undefined, { signal }).catch(() => undefined);
      }
    }
  }
}
