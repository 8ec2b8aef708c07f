import { entry, type Institution, type PolicyDocument } from '@stile/assurance';
import { shown } from '@stile/files';
import { suggestTokenType } from '@stile/policy';
import { type InstitutionOptions, institutionName } from './documents.ts';
import type { Fault } from './json.ts';
import type { Translation } from './service-providers.ts';

/** The options without an effect in Stile, with Stepup's defaults. */
const INERT_OPTIONS = {
  use_ra_locations: false,
  show_raa_contact_information: true,
  verify_email: true,
  use_ra: null,
  use_raa: null,
  select_raa: null,
} as const;

export function translateInstitutions(
  document: Readonly<Record<string, InstitutionOptions>>,
  { types, rememberSeconds }: { readonly types: readonly string[]; readonly rememberSeconds: number },
): Translation<Record<string, Institution>> {
  const faults: Fault[] = [];
  const notes: Fault[] = [];
  const institutions = new Map<string, Institution>();
  for (const [key, options] of Object.entries(document)) {
    const name = institutionName.safeParse(key).data;
    if (name === undefined) faults.push({ path: [key], message: 'is not an institution. Write its name in full.' });
    else if (institutions.has(name)) faults.push({ path: [key], message: 'is named twice. Keep one.' });
    else institutions.set(name, translate(options, rememberSeconds));

    for (const [index, type] of options.allowed_second_factors.entries()) {
      if (types.includes(type)) continue;
      const [path, suggestion] = [[key, 'allowed_second_factors', index], suggestTokenType(type, types)];
      if (suggestion !== undefined)
        faults.push({ path, message: `${shown(type)} is not a token type. Did you mean ${suggestion}?` });
      else notes.push({ path, message: `${shown(type)} cannot be registered until it is under tokenProviders.` });
    }
  }
  return { value: Object.fromEntries(institutions), faults, notes };
}

function translate(options: InstitutionOptions, rememberSeconds: number): Institution {
  const { number_of_tokens_per_identity: limit, allowed_second_factors: types } = options;
  const kept = Object.entries(INERT_OPTIONS).flatMap(([key, byDefault]) => {
    const value = options[key as keyof typeof INERT_OPTIONS] ?? byDefault;
    return value === null || value === byDefault ? [] : [[key, value] as const];
  });
  return {
    rememberSeconds: options.sso_on_2fa ? rememberSeconds : 0,
    ...(limit > 0 && { tokenLimit: limit }),
    activation: [
      'desk',
      ...(options.self_vet ? (['token'] as const) : []),
      ...(options.allow_self_asserted_tokens ? (['self-asserted'] as const) : []),
    ],
    ...(types.length > 0 && { tokenTypes: types }),
    fallback: options.sso_registration_bypass,
    ...(kept.length > 0 && { stepupOptions: Object.fromEntries(kept) }),
  };
}

/** An institution's options in force, in Stepup's format. `rules` has the registry's defaults filled in. */
export function toStepupOptions(
  name: string,
  { institutions }: PolicyDocument,
  rules: Required<Pick<Institution, 'tokenLimit' | 'activation'>>,
): Record<keyof InstitutionOptions, unknown> {
  const own = { ...entry(institutions, '*'), ...entry(institutions, name) };
  return {
    ...INERT_OPTIONS,
    ...own.stepupOptions,
    number_of_tokens_per_identity: rules.tokenLimit,
    allowed_second_factors: own.tokenTypes ?? [],
    self_vet: rules.activation.includes('token'),
    allow_self_asserted_tokens: rules.activation.includes('self-asserted'),
    sso_on_2fa: own.rememberSeconds !== 0,
    sso_registration_bypass: own.fallback ?? false,
  };
}
