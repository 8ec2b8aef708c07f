// The routes that erase a person: /management/forget-identity, and /deprovision for OpenConext's user-lifecycle.
import { DEFAULT_POLICY, indexPolicy } from '@stile/assurance';
import { AdminService, ALL, type Caller, forget, HttpRefusal, OPERATOR, Reports, reportFailure } from '@stile/registry';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { identitySchema } from '../configuration/documents.ts';
import { readAuthor } from './accounts.ts';
import type { ApiDependencies } from './dependencies.ts';
import { readBody, successBody } from './http.ts';

const APPLICATION = 'Stile';

interface DataItem {
  readonly name: string;
  readonly value: unknown;
}

export function addForgetRoute(app: FastifyInstance, dependencies: ApiDependencies): void {
  const { registry } = dependencies;
  app.post('/forget-identity', async (request) => {
    const { name_id: name, institution } = readBody(identitySchema, request);
    await registry.view.catchUp();
    const { user } = registry.aggregate(registry.pseudonymise(name));
    // Erased tokens count too, so that a request that was cut short can be sent again.
    const memberships = [...user.tokens, ...(user.roles ?? [])];
    const belongsToInstitution = memberships.some(
      (membership) => membership.institution === institution || membership.institution === ALL,
    );
    if (!belongsToInstitution && user.forgottenAt !== user.version) {
      throw new HttpRefusal(404, 'person-unknown', 'This institution has nobody with this name_id. Check both.');
    }
    await erase(name, readAuthor(request), dependencies);
    return successBody(dependencies);
  });
}

export function addDeprovisionRoutes(app: FastifyInstance, dependencies: ApiDependencies): void {
  // The client takes any status but 200 for a broken application, so a failure is reported in the body.
  const withLifecycleReply =
    (work: (name: string, data: DataItem[]) => Promise<unknown>) =>
    async (request: FastifyRequest): Promise<object> => {
      try {
        const { name } = request.params as { readonly name: string };
        const data = await exportPersonalData(name, dependencies);
        await work(name, data);
        return { name: APPLICATION, status: 'OK', data };
      } catch (error) {
        const { message, reference } = reportFailure(error, request.routeOptions.url, dependencies.logger);
        return { name: APPLICATION, status: 'FAILED', data: [], message: [`${message} Reference: ${reference}.`] };
      }
    };

  app.get(
    '/:name',
    withLifecycleReply(async () => undefined),
  );
  app.delete(
    '/:name',
    withLifecycleReply((name) => erase(name, 'lifecycle', dependencies)),
  );
  app.all(
    '/:name/dry-run',
    withLifecycleReply(async (_name, data) => {
      if (data.length === 0) throw new HttpRefusal(404, 'person-unknown', 'Nobody with this name is known.');
    }),
  );
}

/** Leaves out the logins: finding those means reading every decision, and the client asks about many people. */
async function exportPersonalData(name: string, { registry, policies }: ApiDependencies): Promise<DataItem[]> {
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

/** Also erases someone who holds a role. The role ends too, so that a former employee loses access to the desk. */
async function erase(name: string, account: string, { registry }: ApiDependencies): Promise<void> {
  const subject = registry.pseudonymise(name);
  const aggregate = registry.aggregate(subject);
  if (aggregate.user.version === 0 && aggregate.items().length === 0) return;
  // The account has the operator's permissions, under its own name. The colon keeps that apart from API credentials.
  const admin = new AdminService(registry, indexPolicy(DEFAULT_POLICY), OPERATOR);
  const author: Caller = { kind: 'api', name: `stepup:${account}`, stream: '', credentialId: '' };
  await registry.run(subject, forget(admin), author);
  // Writes no second event, and clears what is kept beside the person's stream.
  await admin.forget(name);
}
