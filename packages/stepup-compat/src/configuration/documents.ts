// The shapes of the three documents that Stepup-Middleware takes.
import { closest, listed } from '@stile/files';
import { isWebUrl } from '@stile/saml';
import { z } from 'zod';
import type { Fault, ParseResult } from './json.ts';

const SHAPES: Readonly<Record<string, string>> = {
  array: 'a list',
  boolean: 'true or false',
  int: 'a whole number',
  number: 'a whole number',
  string: 'a string',
};

/** PHP writes an empty map as an empty list. */
function map<Value extends z.ZodType>(value: Value): z.ZodType<Record<string, z.output<Value>>> {
  return z.preprocess(
    (given, context) => {
      // Zod skips this key in silence, so a minimum level under it would be lost.
      if (given instanceof Object && Object.hasOwn(given, '__proto__')) context.addIssue('cannot hold __proto__.');
      return Array.isArray(given) && given.length === 0 ? {} : given;
    },
    z.record(z.string(), value),
  );
}

function strictObject<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape> {
  const known = Object.keys(shape);
  return z.strictObject(shape, {
    error: (issue) => {
      if (issue.code !== 'unrecognized_keys') return undefined;
      const suggestion = closest(issue.keys[0] ?? '', known);
      return `is not a known key. ${suggestion ? `Did you mean ${suggestion}?` : `The keys here are ${listed(known)}.`}`;
    },
  });
}

const isEmptyInPhp = (value: unknown): boolean =>
  !value || value === '0' || (value instanceof Object && Object.keys(value).length === 0);
const optionalFlag = z.preprocess((value) => (isEmptyInPhp(value) ? false : value), z.boolean()).default(false);
const strings = z.array(z.string());
const text = z.string().trim().min(1, 'is blank.');

export const institutionName = text
  .toLowerCase()
  .regex(/^(?!__proto__$)[^*“”‘’\p{C}]{0,255}$/u, 'is not an institution. Write its name in full, without *.');

const floors = map(z.string()).refine((all) => Object.hasOwn(all, '__default__'), 'lacks __default__.');

const serviceProvider = strictObject({
  entity_id: text.regex(/^[^\s“”‘’]{0,1024}$/, 'is not a URI. Write it without spaces or curly quotes.'),
  public_key: z.string(),
  acs: z.array(text.refine(isWebUrl, 'is not a web address. Write it in full, with https://.')).min(1, 'is empty.'),
  loa: floors,
  second_factor_only: z.boolean(),
  second_factor_only_nameid_patterns: z.array(
    z
      .string()
      .regex(/^(?!.*,\s)\S(.*\S)?$/, 'is not one pattern. Leave out the white space around it, and lists.')
      .regex(/^\P{Cc}*$/u, 'holds a control character, so it matches nobody. Remove that.'),
  ),
  assertion_encryption_enabled: z.boolean(),
  blacklisted_encryption_algorithms: strings,
  use_pdp: optionalFlag,
  allow_sso_on_2fa: optionalFlag,
  set_sso_cookie_on_2fa: optionalFlag,
  service_name: map(text).nullish(),
});

export const configurationSchema = strictObject({
  gateway: strictObject({
    service_providers: z.array(serviceProvider).min(1, 'is empty. At least one service provider is needed.'),
    identity_providers: z.array(strictObject({ entity_id: z.string(), loa: floors, use_pdp: optionalFlag })),
  }),
  sraa: z.array(z.string().max(2000, 'is longer than 2000 characters.')).nullish(),
  email_templates: map(z.unknown()).nullish(),
});

// Null is how a GET shows a default, so its answer can be pushed back.
const institutionList = z.array(institutionName).nullish();

export const institutionsSchema = map(
  strictObject({
    use_ra_locations: z.boolean(),
    show_raa_contact_information: z.boolean(),
    verify_email: z.boolean(),
    number_of_tokens_per_identity: z.int().min(0, 'is below 0.').max(100, 'is above 100.'),
    allowed_second_factors: z.array(text.toLowerCase()),
    self_vet: optionalFlag,
    allow_self_asserted_tokens: optionalFlag,
    sso_on_2fa: optionalFlag,
    sso_registration_bypass: optionalFlag,
    use_ra: institutionList,
    use_raa: institutionList,
    select_raa: institutionList,
  }),
);

export const whitelistSchema = z.object({
  institutions: z.array(institutionName).superRefine((names, context) => {
    const seen = new Set<string>();
    for (const [index, name] of names.entries()) {
      if (seen.has(name)) context.addIssue({ code: 'custom', path: [index], message: 'is listed twice. Keep one.' });
      seen.add(name);
    }
  }),
});

export const identitySchema = z.object({ name_id: z.string().min(1, 'is blank.'), institution: institutionName });

export type Configuration = z.output<typeof configurationSchema>;
export type StepupServiceProvider = z.output<typeof serviceProvider>;
export type InstitutionOptions = z.output<typeof institutionsSchema>[string];

export function checkDocument<T>(schema: z.ZodType<T>, value: unknown): ParseResult<T> {
  const result = schema.safeParse(value, { reportInput: true });
  return result.success ? { value: result.data } : { faults: result.error.issues.flatMap(toFaults) };
}

function toFaults(issue: z.core.$ZodIssue): Fault[] {
  const { path, message } = issue;
  if (issue.code === 'unrecognized_keys') return [{ path: [...path, issue.keys[0] ?? ''], message }];
  if (issue.code !== 'invalid_type') return [{ path, message }];
  const shape = `must be ${SHAPES[issue.expected] ?? 'an object'}.`;
  if (path.length === 0) return [{ path, message: `The document ${shape}` }];
  return [{ path, message: issue.input === undefined ? 'is missing.' : shape }];
}
