import type { PolicyDocument } from '@stile/assurance';
import { normalise, type PolicyFile } from '@stile/policy';
import { applyMergeStates, collectMergeStates } from './merge-state.ts';
import { computeChecksum, STRATEGIES } from './strategies.ts';

/** A checksum of each item's managed fields, by the key of its provenance. The migration writes these as `managed`. */
export function computeChecksums(document: PolicyDocument): Map<string, string> {
  const normalised = normalise(document);
  return new Map(
    STRATEGIES.flatMap((strategy) =>
      [...strategy.listItems(normalised)].map(([name, item]) => [
        strategy.prefix + name,
        computeChecksum(strategy.managedFields(item)),
      ]),
    ),
  );
}

/** The file's document, with the provenance that its `managed` keys imply. */
export function recordOwnership({ document, ownership }: Pick<PolicyFile, 'document' | 'ownership'>): PolicyDocument {
  const { serviceProviders, institutions, allowedInstitutions } = ownership;
  const all = [...serviceProviders.values(), ...institutions.values(), allowedInstitutions];
  if (all.every((managed) => managed === undefined)) return document;

  let result = document;
  for (const strategy of STRATEGIES) {
    const states = collectMergeStates(strategy, document);
    for (const [name, state] of states) {
      const managed = strategy.readOwnership(ownership, name);
      const fields = managed ? strategy.managedFields(state.active) : undefined;
      // If the entry was edited since the migration, only its checksum still tells what the API's clients have.
      const isEdited = typeof managed === 'string' && fields && managed !== computeChecksum(fields);
      states.set(name, { ...state, managed, pushed: isEdited ? managed : fields });
    }
    result = applyMergeStates(strategy, result, states);
  }
  return normalise(result);
}
