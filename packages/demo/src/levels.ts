export const LEVELS = ['1', '1.5', '2', '3'] as const;
export type Level = (typeof LEVELS)[number];

/** The name by which a service asks for the level, under the default policy. */
export function toClassRef(level: Level): string {
  return `http://surfconext.nl/assurance/loa${level}`;
}
