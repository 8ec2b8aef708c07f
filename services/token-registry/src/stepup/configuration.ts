// The routes under /management that read and change the policy.
import { indexPolicy, type PolicyDocument } from '@stile/assurance';
import { shown } from '@stile/files';
import {
  BUILT_IN_TYPES,
  type Merged,
  mergeAllowing,
  mergePush,
  type Push,
  pushedServiceProviders,
} from '@stile/policy';
import { ALL, findInstitutionRules } from '@stile/registry';
import {
  configurationSchema,
  DEFAULT_REMEMBER_SECONDS,
  formatFault,
  institutionsSchema,
  type Translation,
  toStepupEntry,
  translateInstitutions,
  translateOptions,
  translateServiceProviders,
  whitelistSchema,
} from '@stile/stepup-compat';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { z } from 'zod';
import type { Site } from '../site.ts';
import { readAuthor } from './accounts.ts';
import { applied, readBody, refuseFaults } from './exchange.ts';
import { type PolicyUpdate, Publisher, type Pusher } from './publisher.ts';

export function addConfigurationRoutes(app: FastifyInstance, site: Site): void {
  const publisher = new Publisher(site);
  const read = (path: string, show: (inForce: PolicyDocument) => object): void => {
    app.get(path, async (_request, reply) => {
      const { version, document } = await publisher.inForce();
      return reply.header('etag', `"${version}"`).send(show(document));
    });
  };
  const write = <Body>(path: string, schema: z.ZodType<Body>, changeFor: (body: Body) => PolicyUpdate): void => {
    app.post(path, async (request) =>
      applied(site, await publisher.push(changeFor(readBody(schema, request)), pusherOf(request))),
    );
    // A route of its own, since a mistyped parameter would publish.
    app.post(`${path}/dry-run`, async (request) => ({
      status: 'OK',
      ...(await publisher.preview(changeFor(readBody(schema, request)), pusherOf(request))),
    }));
  };

  read('/configuration', (inForce) => ({
    gateway: {
      identity_providers: [],
      service_providers: pushedServiceProviders(inForce).map((sp) => toStepupEntry(sp, inForce.levels)),
    },
  }));
  write('/configuration', configurationSchema, (configuration) => (inForce) => {
    const terms = { levels: inForce.levels, rememberSeconds: rememberSecondsOf(inForce) };
    return merged('serviceProviders', translateServiceProviders(configuration, terms), inForce);
  });

  read('/institution-configuration', (inForce) => {
    const policy = indexPolicy(inForce);
    return Object.fromEntries(
      namedIn(policy).map((name) => [name, translateOptions(name, policy, findInstitutionRules(name, policy))]),
    );
  });
  write('/institution-configuration', institutionsSchema, (options) => (inForce) => {
    const types = [...BUILT_IN_TYPES, ...Object.keys(inForce.tokenProviders ?? {})];
    const translation = translateInstitutions(options, { types, rememberSeconds: rememberSecondsOf(inForce) });
    refuseUnknown(Object.keys(translation.value), inForce, site);
    return merged('institutions', translation, inForce);
  });

  read('/whitelist', ({ allowedInstitutions = [] }) => ({ institutions: allowedInstitutions }));
  write('/whitelist/replace', whitelistSchema, ({ institutions }) => replacing(institutions));
  write('/whitelist/add', whitelistSchema, ({ institutions }) => allowing(institutions, true));
  write('/whitelist/remove', whitelistSchema, ({ institutions }) => allowing(institutions, false));
}

function pusherOf(request: FastifyRequest): Pusher {
  const tags = request.headers['if-match'];
  const isAny = tags === undefined || tags.trim() === '*';
  return { account: readAuthor(request), versions: isAny ? undefined : (tags.match(/\d+/g) ?? []).map(Number) };
}

function replacing(allowedInstitutions: readonly string[]): PolicyUpdate {
  return (inForce) => warnOfFirstList(mergePush({ allowedInstitutions }, inForce), inForce);
}

function allowing(institutions: readonly string[], allow: boolean): PolicyUpdate {
  return (inForce) => {
    const listed = new Set(inForce.allowedInstitutions);
    refuseFaults(
      [...institutions.entries()]
        .filter(([, name]) => listed.has(name) === allow)
        .map(([index, name]) => ({
          path: ['institutions', index],
          message: `${shown(name)} is ${allow ? 'already' : 'not'} on the whitelist.`,
        })),
    );
    return warnOfFirstList(mergeAllowing(institutions, allow, inForce), inForce);
  };
}

function rememberSecondsOf({ pushedRememberSeconds }: PolicyDocument): number {
  return pushedRememberSeconds ?? DEFAULT_REMEMBER_SECONDS;
}

function merged<Key extends keyof Push>(
  key: Key,
  { value, faults, notes }: Translation<Push[Key]>,
  inForce: PolicyDocument,
): Merged {
  refuseFaults(faults);
  const result = mergePush({ [key]: value }, inForce);
  return { ...result, warnings: [...result.warnings, ...notes.map(formatFault)] };
}

function warnOfFirstList(result: Merged, { allowedInstitutions }: PolicyDocument): Merged {
  if (allowedInstitutions !== undefined || result.document.allowedInstitutions === undefined) return result;
  const warning = 'There was no whitelist, so the tokens of every institution counted. Now only those listed do.';
  return { ...result, warnings: [warning, ...result.warnings] };
}

function namedIn({ institutions, allowedInstitutions = [] }: PolicyDocument): string[] {
  return [...new Set([...allowedInstitutions, ...Object.keys(institutions)])].filter((name) => name !== ALL).sort();
}

/** Options under a mistyped name would hold for nobody. Without a whitelist there is no telling. */
function refuseUnknown(names: readonly string[], inForce: PolicyDocument, { registry }: Site): void {
  if (inForce.allowedInstitutions === undefined) return;
  const unknown = new Set(names);
  for (const name of namedIn(inForce)) unknown.delete(name);
  for (const name of registry.view.institutions()) unknown.delete(name);
  const message = 'is not a known institution. Check its spelling, or push the whitelist first.';
  refuseFaults([...unknown].map((name) => ({ path: [name], message })));
}
