import { randomUUID, verify } from 'node:crypto';
import { inflateRawSync } from 'node:zlib';
import type { Browser } from './browser.ts';
import { readGateway } from './gateway.ts';
import { type Behaviour, respond, type UpstreamRequest } from './identity-provider.ts';
import { KEYS } from './keys.ts';
import type { Login } from './login.ts';
import { NAME_ID } from './names.ts';
import type { Page, Submission } from './page.ts';
import { type Reply, StandIn } from './stand-in.ts';
import { User } from './users.ts';
import { attribute, parseXml, texts, textTag } from './xml.ts';

export interface ProviderRequest extends UpstreamRequest {
  readonly issuer: string;
  /** Absent when a token is to be enrolled. */
  readonly subject?: string;
}

export interface ProviderBehaviour extends Behaviour {
  /** Whom it vouches for. By default the request's subject, or else someone new. */
  readonly identifier?: string;
  /** With `failure`. */
  readonly message?: string;
}

/** What tiqr sends when its user cancels. */
export const CANCELLED: ProviderBehaviour = { failure: 'Responder/AuthnFailed', message: 'User cancelled the request' };

/** A token provider on loopback. Like OpenConext's, it signs only assertions, and so no failure. */
export class TokenProvider extends StandIn {
  readonly name: string;

  static open(name = 'tiqr'): Promise<TokenProvider> {
    return new TokenProvider(name).listen();
  }

  private constructor(name: string) {
    super();
    this.name = name;
  }

  get entityId(): string {
    return `https://${this.name}.example.net/saml/metadata`;
  }

  get ssoUrl(): string {
    return `${this.origin}/saml/sso`;
  }

  /** Its entry in the policy's `tokenProviders`. */
  policy(level = 2) {
    const certificates = [KEYS.next.certificate.toString()];
    return { entityId: this.entityId, ssoUrl: this.ssoUrl, certificates, level };
  }

  /** The request that brought a browser to this page. Throws unless that is the provider's. */
  requestOn(page: Page): ProviderRequest {
    if (!page.url.startsWith(`${this.ssoUrl}?`)) throw new Error(`Expected ${this.name}, but got ${page}`);
    const encoded = new URL(page.url).searchParams.get('SAMLRequest') ?? '';
    const xml = inflateRawSync(Buffer.from(encoded, 'base64')).toString();
    const element = parseXml(xml);
    const [issuer = ''] = texts(element, 'Issuer');
    return { id: attribute(element, 'ID') ?? '', xml, element, issuer, subject: texts(element, 'NameID')[0] };
  }

  /** The form that it would post. Throws unless the request is signed with a key of the gateway's metadata. */
  async response(browser: Browser, page: Page, behaviour: ProviderBehaviour = {}): Promise<Submission> {
    const request = this.requestOn(page);
    const gateway = readGateway((await browser.open(request.issuer)).body);
    const [signed = '', signature = ''] = new URL(page.url).search.slice(1).split('&Signature=');
    const isSigned = gateway.requestCertificates.some(({ publicKey }) =>
      verify('sha256', Buffer.from(signed), publicKey, Buffer.from(decodeURIComponent(signature), 'base64')),
    );
    if (!isSigned) throw new Error(`The request to ${this.name} is not signed with a key of ${request.issuer}.`);

    const { identifier = request.subject ?? randomUUID(), message } = behaviour;
    const explain = (xml: string): string =>
      xml.replace('</samlp:Status>', (end) => textTag('samlp:StatusMessage', message ?? '') + end);
    return respond(gateway, request, new User('no token'), {
      issuer: this.entityId,
      key: KEYS.next,
      sign: 'assertion',
      nameId: { value: identifier, format: NAME_ID.persistent },
      ...(message !== undefined && { tamper: explain }),
      ...behaviour,
    });
  }

  /** Answers a login that has arrived here, and takes it back to the gateway. */
  async finish(login: Login, behaviour?: ProviderBehaviour): Promise<Login> {
    return login.submit(await this.response(login.browser, login.page, behaviour), { from: this.ssoUrl });
  }

  protected answer(): Reply {
    return { status: 200, type: 'text/html', body: `<!doctype html><title>${this.name}</title><body>Scan the code.` };
  }
}
