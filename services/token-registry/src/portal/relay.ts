// A visit to a token provider. It knows only the gateway, so the front relays the request and the answer.
import { randomBytes } from 'node:crypto';
import { entry, REGISTRY_SP } from '@stile/assurance';
import { buildProviderAddresses } from '@stile/config';
import { newRelayId, type ProviderAnswer, readProviderAnswer, relayAcsPath } from '@stile/factors';
import { registryRequestKey } from '@stile/keys';
import { isSameSecret } from '@stile/registry';
import { claimedRequestId, writeRedirectRequest } from '@stile/saml';
import { withoutQuotations } from '@stile/telemetry';
import type { FastifyReply } from 'fastify';
import { HttpRefusal } from '../failure.ts';
import type { Site } from '../site.ts';
import type { Exchange } from './exchange.ts';
import type { PortalRequest } from './portal-request.ts';

const VISIT_MS = 15 * 60_000;

export interface PendingProviderRequest {
  readonly provider: string;
  /** The route that takes the answer. No other can. */
  readonly back: string;
  /** What that route needs to know. */
  readonly notes: Readonly<Record<string, string>>;
}

interface Answered {
  readonly answer: Exclude<ProviderAnswer, { kind: 'failed' }> | { readonly kind: 'failed' };
  readonly at: number;
}

type Stored = PendingProviderRequest & { readonly session: string };

function expired(): HttpRefusal {
  return new HttpRefusal(400, 'visit-expired', 'No visit to a token provider awaits this answer in this session.');
}

async function recordOf(
  { store, registry }: Site,
  request: string,
): Promise<{ key: string; errand: Stored; answer?: string }> {
  const key = keyOf(registry, request);
  const fields = await store.read(key);
  const errand = registry.keys.personal.openText<Stored>(key, fields?.errand);
  if (errand === undefined) throw expired();
  return { key, errand, answer: fields?.answer };
}

function keyOf({ keys }: Site['registry'], request: string): string {
  return `relay-${keys.personal.hash('portal relay', request)}`;
}

/** Without `identifier`, the provider enrols a new token. With it, the user must prove that one. */
export async function startRelay(
  visit: PortalRequest,
  errand: PendingProviderRequest,
  identifier?: string,
): Promise<FastifyReply> {
  const { settings, store, registry, baseUrl } = visit.http.site;
  const id = newRelayId();
  const key = keyOf(registry, id);
  const stored: Stored = { ...errand, session: visit.derive('relay') };
  await store.create(key, { errand: registry.keys.personal.sealText(key, stored) }, VISIT_MS);
  const request = {
    id,
    issuer: REGISTRY_SP.entityId,
    destination: buildProviderAddresses(settings, errand.provider).ssoUrl,
    acsUrl: baseUrl + relayAcsPath(errand.provider),
    now: Date.now(),
    forceAuthn: false,
    isPassive: false,
    ...(identifier !== undefined && { subject: { value: identifier } }),
  };
  const signer = { privateKey: registryRequestKey(registry.keys.subjects), certificate: '' };
  return visit.http.leaveFor(await writeRedirectRequest(request, signer));
}

/**
 * The front's POST may be cross-site, and then brings no cookie. So the answer is sealed under a ticket that only the
 * browser that posted gets, and is opened at a GET that also needs the session that began the visit.
 */
export async function consumeProviderAnswer(http: Exchange): Promise<FastifyReply> {
  const { settings, store, registry, policies, logger } = http.site;
  const [posted, name] = [http.field('SAMLResponse'), http.param('provider')];
  const request = claimedRequestId(posted, settings.limits) ?? '';
  const { key, errand } = await recordOf(http.site, request);
  const provider = entry((await policies.current()).policy.tokenProviders ?? {}, name);
  if (provider === undefined || name !== errand.provider) throw expired();

  const at = Date.now();
  const answer = await readProviderAnswer(posted, { settings, name, provider, requestId: request, now: at });
  if (answer.kind === 'failed') {
    logger.warn(
      { provider: name, code: answer.code },
      `A token provider's answer was not accepted. ${withoutQuotations(answer.message)}`,
    );
  }
  const ticket = randomBytes(16).toString('hex');
  const answered: Answered = { answer: answer.kind === 'failed' ? { kind: 'failed' } : answer, at };
  const set = { answer: registry.keys.personal.sealText(`${key} ${ticket}`, answered) };
  if (!(await store.change(key, { ifAbsent: ['answer'], set }))?.applied) throw expired();
  return http.goTo(`${errand.back}?${new URLSearchParams({ request, ticket })}`);
}

/** A reload gives the same answer, for the same token. */
export async function endRelay(visit: PortalRequest, back: string): Promise<PendingProviderRequest & Answered> {
  const { http, registry } = visit;
  const { key, errand, answer } = await recordOf(http.site, http.query('request'));
  const answered = registry.keys.personal.openText<Answered>(`${key} ${http.query('ticket')}`, answer);
  if (answered === undefined || errand.back !== back || !isSameSecret(errand.session, visit.derive('relay')))
    throw expired();
  return { ...errand, ...answered };
}
