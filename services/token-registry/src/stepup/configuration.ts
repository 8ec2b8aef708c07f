// The routes under /management that read and change the policy.
import { indexPolicy, type PolicyDocument } from '@stile/assurance';
import { BUILT_IN_TYPES, type Merged, mergeAllowing, mergePush, type Push } from '@stile/policy';
import { shown } from '@stile/runtime';
import {
  configurationSchema,
  DEFAULT_REMEMBER_SECONDS,
  formatFault,
  institutionsSchema,
  optionsOf,
  type Translation,
  translateInstitutions,
  translateServiceProviders,
  whitelistSchema,
} from '@stile/stepup';
import type { FastifyInstance } from 'fastify';
import { ALL, rulesOf } from '../commands/holdings.ts';
import type { Site } from '../site.ts';
import { applied, readBody, refuseFaults } from './exchange.ts';
import { type Change, Publisher } from './publisher.ts';

export function addConfigurationRoutes(app: FastifyInstance, site: Site): void {
  const publisher = new Publisher(site);
  const push = async (change: Change): Promise<object> => applied(site, await publisher.push(change));

  app.post('/configuration', (request) => {
    const configuration = readBody(configurationSchema, request);
    return push((inForce) => {
      const terms = { levels: inForce.levels, rememberSeconds: rememberSecondsOf(inForce) };
      return merged('serviceProviders', translateServiceProviders(configuration, terms), inForce);
    });
  });

  app.post('/institution-configuration', (request) => {
    const options = readBody(institutionsSchema, request);
    return push((inForce) => {
      const types = [...BUILT_IN_TYPES, ...Object.keys(inForce.tokenProviders ?? {})];
      const translation = translateInstitutions(options, { types, rememberSeconds: rememberSecondsOf(inForce) });
      refuseUnknown(Object.keys(translation.value), inForce, site);
      return merged('institutions', translation, inForce);
    });
  });

  app.get('/institution-configuration', async () => {
    const policy = indexPolicy((await publisher.inForce()).document);
    return Object.fromEntries(namedIn(policy).map((name) => [name, optionsOf(name, policy, rulesOf(name, policy))]));
  });

  app.get('/whitelist', async () => ({ institutions: (await publisher.inForce()).document.allowedInstitutions ?? [] }));

  app.post('/whitelist/replace', (request) => {
    const { institutions } = readBody(whitelistSchema, request);
    return push((inForce) => warnOfFirstList(mergePush({ allowedInstitutions: institutions }, inForce), inForce));
  });

  for (const [route, allow] of [
    ['add', true],
    ['remove', false],
  ] as const) {
    app.post(`/whitelist/${route}`, (request) => {
      const { institutions } = readBody(whitelistSchema, request);
      return push((inForce) => {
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
      });
    });
  }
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
  for (const [, { tokens }] of registry.view.users()) {
    if (unknown.size === 0) return;
    for (const { institution } of tokens) unknown.delete(institution);
  }
  const message = 'is not a known institution. Check its spelling, or push the whitelist first.';
  refuseFaults([...unknown].map((name) => ({ path: [name], message })));
}
