import {
  entry,
  FIRST_FACTOR,
  type Institution,
  type Level,
  type NamedLevel,
  SECOND_FACTOR_ONLY_ALIASES,
  type SecondFactorOnlyRules,
} from '@stile/assurance';
import { field, listed, shown } from '@stile/files';
import type { z } from 'zod';
import { levelIn, table } from './fields.ts';
import { CLASS, definesLevel } from './levels.ts';
import type { ProblemReport } from './report.ts';
import type { WrittenProviders } from './token-providers.ts';

export interface WrittenSecondFactorOnly {
  readonly aliases?: Readonly<Record<string, Level>>;
  readonly fallback?: SecondFactorOnlyRules['fallback'];
}

interface RelevantKeys {
  readonly secondFactorOnly: WrittenSecondFactorOnly;
  readonly tokenProviders: WrittenProviders;
  readonly institutions: Readonly<Record<string, Institution>>;
}

export function secondFactorOnlySchema(levels: readonly NamedLevel[]): z.ZodType<WrittenSecondFactorOnly> {
  // Nobody checks a first factor on this route, so level 1 would be granted to whoever is named.
  const aboveFirst = levelIn(levels).refine(
    (level) => level > FIRST_FACTOR,
    'would ask for no second factor. Give it a higher level.',
  );
  return field.section({
    aliases: table(CLASS, aboveFirst)
      .refine((all) => Object.keys(all).length > 0, 'is empty. Add an alias, or remove it.')
      .optional(),
    fallback: field
      .mapping({
        provider: field.text,
        subjectAttribute: field.text.default('urn:mace:dir:attribute-def:mail'),
        institutionAttribute: field.text.default('urn:mace:terena.org:attribute-def:schacHomeOrganization'),
      })
      .optional(),
  });
}

export function resolveSecondFactorOnly(
  { secondFactorOnly: { aliases: written, fallback }, tokenProviders, institutions }: RelevantKeys,
  levels: readonly NamedLevel[],
  report: ProblemReport,
): SecondFactorOnlyRules | undefined {
  if (fallback !== undefined && entry(tokenProviders, fallback.provider) === undefined) {
    const names = Object.keys(tokenProviders);
    const advice = names.length === 0 ? 'Describe it under tokenProviders' : `Write ${listed(names, 'or')}`;
    const message = `${shown(fallback.provider)} is not a token provider. ${advice}.`;
    report.error(['secondFactorOnly', 'fallback', 'provider'], message);
  }
  for (const [name, rules] of Object.entries(institutions)) {
    if (!rules.fallback || fallback !== undefined) continue;
    report.warning(['institutions', name, 'fallback'], 'fallback has no effect. Add secondFactorOnly.fallback.');
  }
  const aliases = written
    ? Object.entries(written).map(([name, level]) => ({ name, level }))
    : SECOND_FACTOR_ONLY_ALIASES.filter(({ level }) => definesLevel(levels, level));
  const isDefault =
    written === undefined && fallback === undefined && aliases.length === SECOND_FACTOR_ONLY_ALIASES.length;
  return isDefault ? undefined : { aliases, ...(fallback && { fallback }) };
}
