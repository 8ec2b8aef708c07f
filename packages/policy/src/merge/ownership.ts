// `managed` in the policy file.
import type { PolicyDocument, Provenance } from '@stile/assurance';
import { field } from '@stile/files';
import { normalise } from '../normalise.ts';
import { collectMergeStates, withStandings } from './merge-state.ts';
import { computeChecksum, KINDS } from './strategies.ts';

export type Ownership = NonNullable<Provenance['managed']>;

export const mark = field.scalar(
  (text): Ownership | undefined => (/^stepup-[\da-f]{16}$/.test(text) ? text : field.flag.safeParse(text).data),
  'is neither true nor false, nor a mark that stile migrate stepup wrote. Write true or false.',
);

/** The mark that says of each item: the management API's clients have it exactly so. By the key of its provenance. */
export function marksFor(document: PolicyDocument): Map<string, string> {
  const normal = normalise(document);
  return new Map(
    KINDS.flatMap((kind) =>
      [...kind.itemsOf(normal)].map(([name, item]) => [kind.prefix + name, computeChecksum(kind.statementOf(item))]),
    ),
  );
}

/** A normalised document, with the provenance that its marks imply. */
export function withMarks(document: PolicyDocument, marks: ReadonlyMap<string, Ownership | undefined>): PolicyDocument {
  if ([...marks.values()].every((each) => each === undefined)) return document;
  let marked = document;
  for (const kind of KINDS) {
    const standings = collectMergeStates(kind, document);
    for (const [name, standing] of standings) {
      const managed = marks.get(kind.prefix + name);
      const statement = managed ? kind.statementOf(standing.now) : undefined;
      // An entry that was edited since the migration no longer tells what the API's clients have.
      const isEdited = typeof managed === 'string' && statement && managed !== computeChecksum(statement);
      standings.set(name, { ...standing, managed, pushed: isEdited ? managed : statement });
    }
    marked = withStandings(kind, marked, standings);
  }
  return normalise(marked);
}
