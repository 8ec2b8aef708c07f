// `managed` in the policy file.
import type { PolicyDocument, Provenance } from '@stile/assurance';
import { field } from '@stile/runtime';
import { normalise } from '../normalise.ts';
import { fingerprintOf, KINDS } from './kinds.ts';
import { standingsOf, withStandings } from './standing.ts';

export type Mark = NonNullable<Provenance['managed']>;

export const mark = field.scalar(
  (text): Mark | undefined => (/^stepup-[\da-f]{16}$/.test(text) ? text : field.flag.safeParse(text).data),
  'is neither true nor false, nor a mark that stile migrate stepup wrote. Write true or false.',
);

/** The mark that says of each item: the management API's clients have it exactly so. By the key of its provenance. */
export function marksFor(document: PolicyDocument): Map<string, string> {
  const normal = normalise(document);
  return new Map(
    KINDS.flatMap((kind) =>
      [...kind.itemsOf(normal)].map(([name, item]) => [kind.prefix + name, fingerprintOf(kind.statementOf(item))]),
    ),
  );
}

/** A normalised document, with the provenance that its marks imply. */
export function withMarks(document: PolicyDocument, marks: ReadonlyMap<string, Mark | undefined>): PolicyDocument {
  if ([...marks.values()].every((each) => each === undefined)) return document;
  let marked = document;
  for (const kind of KINDS) {
    const standings = standingsOf(kind, document);
    for (const [name, standing] of standings) {
      const managed = marks.get(kind.prefix + name);
      const statement = managed ? kind.statementOf(standing.now) : undefined;
      // An entry that was edited since the migration no longer tells what the API's clients have.
      const isEdited = typeof managed === 'string' && statement && managed !== fingerprintOf(statement);
      standings.set(name, { ...standing, managed, pushed: isEdited ? managed : statement });
    }
    marked = withStandings(kind, marked, standings);
  }
  return normalise(marked);
}
