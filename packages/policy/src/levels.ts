import { type Alias, DEFAULT_POLICY, FIRST_FACTOR, type Level, type NamedLevel } from '@stile/assurance';
import { FACTORS } from '@stile/factors';
import { closest, field, shown } from '@stile/files';
import type { z } from 'zod';
import { type KeyRule, levelOrOff, parseNumber, shorthand, table, uri } from './fields.ts';
import type { ProblemReport } from './report.ts';
import type { WrittenProviders } from './token-providers.ts';

export const BUILT_IN_TYPES = [...FACTORS.keys()];

const LEVEL_NUMBER: KeyRule = {
  read: (text) => ((parseNumber(text) ?? 0) >= FIRST_FACTOR ? String(Number(text)) : undefined),
  complaint: `is not a number from ${FIRST_FACTOR} up. Write each level as "2: URI".`,
};

export const CLASS: KeyRule = {
  read: (text) => uri.safeParse(text).data,
  complaint: 'is not a URI. Write each alias as "URI: LEVEL".',
};

// A name that reads as a number could be taken for another level.
const levelName = uri.refine((name) => parseNumber(name) === undefined, 'is a number. Name the level with a URI.');

export const levelsSchema: z.ZodType<readonly NamedLevel[]> = table(LEVEL_NUMBER, levelName)
  .transform((names, context) => {
    const levels = Object.entries(names).map(([level, name]) => ({ level: Number(level), name }));
    if (!levels.some(({ level }) => level === FIRST_FACTOR)) {
      context.addIssue(`lacks level ${FIRST_FACTOR}, which is what the upstream IdP gives. Add it.`);
    }
    for (const { name } of levels.filter((one, index) => levels.findIndex(({ name }) => name === one.name) < index)) {
      context.addIssue(`uses ${shown(name)} twice. Give each level its own URI.`);
    }
    return levels.sort((a, b) => a.level - b.level);
  })
  .default([...DEFAULT_POLICY.levels]);

export type WrittenAliases = Readonly<Record<string, { level: Level | 'off'; tokenTypes?: readonly string[] }>>;
export type WrittenTokenLevels = Readonly<Record<string, Level | 'off' | undefined>>;

export function aliasesSchema(levels: readonly NamedLevel[], types: readonly string[]): z.ZodType<WrittenAliases> {
  const tokenTypes = field.list(field.oneOf(types), 1).optional();
  return table(CLASS, shorthand('level', field.mapping({ level: levelOrOff(levels), tokenTypes }))).default({});
}

export function tokenLevelsSchema(levels: readonly NamedLevel[]): z.ZodType<WrittenTokenLevels> {
  return field.section(Object.fromEntries(BUILT_IN_TYPES.map((type) => [type, levelOrOff(levels).optional()])));
}

/** The built-in type that an unknown type is probably a typing mistake for. */
export function suggestTokenType(type: string, known: readonly string[]): string | undefined {
  return known.includes(type) ? undefined : closest(type, BUILT_IN_TYPES);
}

export function definesLevel(levels: readonly NamedLevel[], wanted: Level): boolean {
  return levels.some(({ level }) => level === wanted);
}

/** The default aliases that still make sense, and the file's own. */
export function resolveAliases(written: WrittenAliases, levels: readonly NamedLevel[], report: ProblemReport): Alias[] {
  const namesLevel = (alias: string): boolean => levels.some(({ name }) => name === alias);
  const defaults = DEFAULT_POLICY.aliases.filter(
    ({ name, level }) => definesLevel(levels, level) && !namesLevel(name) && !Object.hasOwn(written, name),
  );
  const own = Object.entries(written).flatMap(([name, { level, tokenTypes }]) => {
    const refuse = (fault: string): void => report.error(['aliases', name], `The alias ${shown(name)} ${fault}`);
    if (namesLevel(name)) refuse('is already the name of a level. Remove it.');
    else if (level === 'off' && !DEFAULT_POLICY.aliases.some((alias) => alias.name === name)) {
      refuse('is not a default, so it cannot be turned off. Check its spelling, or remove it.');
    }
    return level === 'off' ? [] : [{ name, level, ...(tokenTypes && { tokenTypes }) }];
  });
  return [...defaults, ...own];
}

/** A type whose default is no level here is off, so that a release with one more type breaks no working policy. */
export function resolveTokenLevels(
  written: WrittenTokenLevels,
  providers: WrittenProviders,
  levels: readonly NamedLevel[],
  report: ProblemReport,
): Record<string, Level> {
  for (const type of BUILT_IN_TYPES.filter((each) => written[each] !== undefined && Object.hasOwn(providers, each))) {
    report.error(['tokenLevels', type], `${type} is a token provider here, and has its level there. Remove this one.`);
  }
  const all = [...new Set([...BUILT_IN_TYPES, ...Object.keys(providers)])].flatMap((type) => {
    const level = providers[type]?.level ?? written[type] ?? FACTORS.get(type)?.defaultLevel ?? 'off';
    return level === 'off' ? [] : [[type, level] as const];
  });
  const usable = all.filter(([, level]) => definesLevel(levels, level));
  for (const [type, level] of all.filter((each) => !usable.includes(each))) {
    const message = `A ${type} token gives ${level} by default, which is not a level here. Set tokenLevels.${type}.`;
    if (usable.length === 0) report.error(['levels'], message);
    else report.warning(['levels'], `${message} Until then it is off.`);
  }
  return Object.fromEntries(usable);
}
