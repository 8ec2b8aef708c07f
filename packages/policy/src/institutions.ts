import { ACTIVATIONS, type Institution } from '@stile/assurance';
import { field, shown } from '@stile/files';
import type { z } from 'zod';
import { INSTITUTION, institution, type KeyRule, rememberFor, table } from './fields.ts';
import { suggestTokenType } from './levels.ts';
import { type Ownership, ownershipSchema } from './ownership.ts';
import type { ProblemReport } from './report.ts';

const { flag, list, mapping } = field;

export interface WrittenInstitution extends Institution {
  readonly managed?: Ownership;
}

const INSTITUTION_OR_OTHERS: KeyRule = {
  ...INSTITUTION,
  read: (name) => (name === '*' ? name : INSTITUTION.read(name)),
};

const rules = mapping({
  rememberSecondFactor: rememberFor.optional(),
  tokenLimit: field.wholeNumber(0, 100).optional(),
  activation: list(field.oneOf(ACTIVATIONS), 1).optional(),
  tokenTypes: list(field.text.transform((type) => type.toLowerCase())).optional(),
  fallback: flag.optional(),
  stepupOptions: mapping({
    use_ra_locations: flag.optional(),
    show_raa_contact_information: flag.optional(),
    verify_email: flag.optional(),
    use_ra: list(institution).optional(),
    use_raa: list(institution).optional(),
    select_raa: list(institution).optional(),
  }).optional(),
  managed: ownershipSchema.optional(),
}).transform(({ rememberSecondFactor, activation, ...rest }) => ({
  ...rest,
  rememberSeconds: rememberSecondFactor,
  activation: activation && ACTIVATIONS.filter((way) => activation.includes(way)),
}));

export const institutionsSchema: z.ZodType<Readonly<Record<string, WrittenInstitution>>> = table(
  INSTITUTION_OR_OTHERS,
  rules,
).default({});

/** A type that is not known only narrows the choice, and may be a provider that is yet to be described. */
export function resolveInstitutions(
  written: Readonly<Record<string, WrittenInstitution>>,
  types: readonly string[],
  report: ProblemReport,
): Record<string, Institution> {
  return Object.fromEntries(
    Object.entries(written).map(([name, { managed: _managed, ...institution }]) => {
      const path = ['institutions', name, 'tokenTypes'];
      for (const type of institution.tokenTypes?.filter((each) => !types.includes(each)) ?? []) {
        const [fault, suggestion] = [`${shown(type)} is not a token type.`, suggestTokenType(type, types)];
        if (suggestion === undefined) report.warning(path, `${fault} Describe it under tokenProviders, or remove it.`);
        else report.error(path, `${fault} Did you mean ${suggestion}?`);
      }
      return [name, institution];
    }),
  );
}
