// The two ways in which Stepup's clients have a person forgotten.
import { DEFAULT_POLICY, indexPolicy } from '@stile/assurance';
import { AdminService, ALL, type Caller, forget, OPERATOR, Reports } from '@stile/registry';
import { identitySchema } from '@stile/stepup-compat';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { HttpRefusal, reportFailure } from '../failure.ts';
import type { Site } from '../site.ts';
import { readAuthor } from './accounts.ts';
import { applied, readBody } from './exchange.ts';

const APPLICATION = 'Stile';

interface Datum {
  readonly name: string;
  readonly value: unknown;
}

export function addForgetRoute(app: FastifyInstance, site: Site): void {
  const { registry } = site;
  app.post('/forget-identity', async (request) => {
    const { name_id: name, institution } = readBody(identitySchema, request);
    await registry.view.catchUp();
    const { user } = registry.aggregate(registry.pseudonymise(name));
    // Erased tokens count too, so that a request that was cut short can be sent again.
    const ties = [...user.tokens, ...(user.roles ?? [])];
    const isMeant = ties.some((tie) => tie.institution === institution || tie.institution === ALL);
    if (!isMeant && user.forgottenAt !== user.version) {
      throw new HttpRefusal(404, 'person-unknown', 'This institution has nobody with this name_id. Check both.');
    }
    await erase(name, readAuthor(request), site);
    return applied(site);
  });
}

export function addDeprovisionRoutes(app: FastifyInstance, site: Site): void {
  // The client takes any status but 200 for a broken application, so a failure is told in the body.
  const answering =
    (work: (name: string, data: Datum[]) => Promise<unknown>) =>
    async (request: FastifyRequest): Promise<object> => {
      try {
        const { name } = request.params as { readonly name: string };
        const data = await dataOf(name, site);
        await work(name, data);
        return { name: APPLICATION, status: 'OK', data };
      } catch (error) {
        const { message, reference } = reportFailure(error, request.routeOptions.url, site.logger);
        return { name: APPLICATION, status: 'FAILED', data: [], message: [`${message} Reference: ${reference}.`] };
      }
    };

  app.get(
    '/:name',
    answering(async () => undefined),
  );
  app.delete(
    '/:name',
    answering((name) => erase(name, 'lifecycle', site)),
  );
  app.all(
    '/:name/dry-run',
    answering(async (_name, data) => {
      if (data.length === 0) throw new HttpRefusal(404, 'person-unknown', 'Nobody with this name is known.');
    }),
  );
}

/** The export, less the logins: finding those means reading every decision, and the client asks about many people. */
async function dataOf(name: string, { registry, policies }: Site): Promise<Datum[]> {
  const [{ policy }] = await Promise.all([policies.current(), registry.view.catchUp()]);
  const subject = registry.pseudonymise(name);
  const { user } = registry.aggregate(subject);
  if (user.version === (user.forgottenAt ?? 0)) return [];
  const reports = new Reports(registry, policy);
  const { tokens, ...person } = reports.person(subject, [ALL]);
  return [
    { name: 'Person', value: person },
    ...tokens.map((value) => ({ name: 'Token', value })),
    ...reports
      .history(subject, [ALL])
      .map((event) => ({ name: event.type, value: { ...event, actor: { kind: event.actor.kind } } })),
  ];
}

/** A role is no obstacle: it ends with the person, so that nobody who has left stays on at the desk. */
async function erase(name: string, account: string, { registry }: Site): Promise<void> {
  const subject = registry.pseudonymise(name);
  const holder = registry.aggregate(subject);
  if (holder.user.version === 0 && holder.items().length === 0) return;
  // The account has the operator's reach, and its own name in the log. No credential's name holds a colon.
  const office = new AdminService(registry, indexPolicy(DEFAULT_POLICY), OPERATOR);
  const author: Caller = { kind: 'api', name: `stepup:${account}`, stream: '', credentialId: '' };
  await registry.run(subject, forget(office), author);
  // Writes no second event, and clears what is kept beside the person's stream.
  await office.forget(name);
}
