// What a policy needs from Stepup-Gateway's parameters.yaml and samlstepupproviders_parameters.yaml.
import type { Level, NamedLevel, SecondFactorOnlyRules, TokenProvider } from '@stile/assurance';
import { checkSchema, field, type Problem, readYamlFile, shown, valueAt } from '@stile/files';
import { PROVIDER_NAME } from '@stile/policy';
import { certificateFault, isWebUrl } from '@stile/saml';
import { z } from 'zod';
import { readDisplayNames, stripPemArmour } from './service-providers.ts';

export const INVALID = 'stepup-configuration-invalid';

const SUFFIXES = [
  [1, 'loa1'],
  [1.5, 'self_asserted'],
  [2, 'loa2'],
  [3, 'loa3'],
] as const;

export interface Parameters {
  readonly levels: readonly NamedLevel[];
  readonly aliases: readonly NamedLevel[];
  readonly isSecondFactorOnlyOff: boolean;
  readonly enabledTypes?: readonly string[];
  /** `provider` is absent if its endpoint and certificate are in none of the files. */
  readonly providers: ReadonlyMap<string, { readonly level: Level; readonly provider?: TokenProvider }>;
  readonly fallback?: Partial<SecondFactorOnlyRules['fallback']> & { readonly provider: string };
  readonly rememberSeconds?: number;
  readonly tokenLimit?: number;
  readonly problems: readonly Problem[];
}

type ReadParameter = <T>(schema: z.ZodType<T>, ...path: string[]) => T | undefined;

const uri = field.matching(/^(?!%.*%$)\S{1,1024}$/, 'is not a URI. Write the value itself, without spaces.');
const webAddress = field.scalar((url) => (isWebUrl(url) ? url : undefined), 'is not a web address.');
const providerLevel = field.oneOf(['1', '1.5', '2', '3']).transform(Number);

const certificate = field.text.transform(stripPemArmour).superRefine((text, context) => {
  const fault = certificateFault(text);
  if (fault !== undefined) context.addIssue(`cannot be used. ${fault}`);
});

const titles = z
  .record(z.string(), field.text)
  .transform((byLocale, context) =>
    readDisplayNames(byLocale, (locale, fault) => context.addIssue(`${shown(locale)} ${fault}`)),
  );

const providerNames = z.record(z.string(), z.unknown()).transform((all, context) => {
  for (const name of Object.keys(all).filter((each) => PROVIDER_NAME.read(each) === undefined)) {
    context.addIssue(`${shown(name)} ${PROVIDER_NAME.complaint}`);
  }
  return Object.keys(all);
});

/** Of a key that several files have, the last counts. */
export function readParameters(paths: readonly string[]): Parameters {
  const files = paths.map((path) => readYamlFile(path, INVALID));
  const problems = files
    .filter(({ value }) => !(valueAt(value, ['parameters']) instanceof Object))
    .map((file) => file.problemAt([], 'This is no parameter file of Stepup: it lacks "parameters:".'));
  const get: ReadParameter = (schema, ...keys) => {
    const file = files.findLast(({ value }) => valueAt(value, ['parameters', keys[0] ?? '']) != null);
    const checked = file && checkSchema(schema, file, ['parameters', ...keys]);
    problems.push(...(checked?.problems ?? []));
    return checked?.value;
  };
  const named = (prefix: string): NamedLevel[] => {
    const seen = new Set<string>();
    const unique = uri.refine((name) => !seen.has(name) && seen.add(name), 'is also the URI of another level.');
    return SUFFIXES.flatMap(([level, suffix]) => {
      const name = get(unique, `${prefix}_loa_${suffix}`);
      return name === undefined ? [] : [{ level, name }];
    });
  };

  const fallback = get(z.string(), 'fallback_gssp')?.trim();
  const providers = (get(z.preprocess(noneIfEmpty, providerNames), 'enabled_generic_second_factors') ?? []).map(
    (name) => {
      const level = get(providerLevel, 'enabled_generic_second_factors', name, 'loa') ?? 1;
      return [name, { level, provider: readProvider(name, get) }] as const;
    },
  );
  return {
    levels: named('gateway'),
    aliases: named('second_factor_only').filter(({ level }) => level > 1),
    isSecondFactorOnlyOff: get(field.flag, 'second_factor_only') === false,
    enabledTypes: get(field.list(field.text), 'enabled_second_factors'),
    providers: new Map(providers),
    fallback:
      fallback && fallback !== 'false'
        ? {
            provider: fallback,
            subjectAttribute: get(field.text, 'fallback_gssp_subject_attribute'),
            institutionAttribute: get(field.text, 'fallback_gssp_institution_attribute'),
          }
        : undefined,
    rememberSeconds: get(field.wholeNumber(0, 90 * 86_400), 'sso_cookie_lifetime'),
    tokenLimit: get(field.wholeNumber(1, 100), 'number_of_tokens_per_identity'),
    problems,
  };
}

function noneIfEmpty(value: unknown): unknown {
  return Array.isArray(value) && value.length === 0 ? {} : value;
}

function readProvider(name: string, get: ReadParameter): TokenProvider | undefined {
  const entityId = get(uri, `gssp_${name}_remote_entity_id`);
  const ssoUrl = get(webAddress, `gssp_${name}_remote_sso_url`);
  const signer = get(certificate, `gssp_${name}_remote_certificate`);
  if (entityId === undefined || ssoUrl === undefined || signer === undefined) return undefined;
  return { entityId, ssoUrl, certificates: [signer], names: get(titles, `gssp_${name}_title`) ?? {} };
}
