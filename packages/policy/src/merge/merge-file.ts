import type { PolicyDocument, ServiceProvider } from '@stile/assurance';
import { listed, shown } from '@stile/files';
import { defines } from '../levels.ts';
import { normalise } from '../normalise.ts';
import {
  agreeOn,
  collectMergeStates,
  differences,
  type Merged,
  type MergeState,
  type Remarks,
  said,
  withStandings,
} from './merge-state.ts';
import { KINDS, type MergeStrategy, SERVICE_PROVIDERS } from './strategies.ts';

/** The policy that results from applying a file: the file's own, with what pushes have made of the one in force. */
export function mergePolicyFile(file: PolicyDocument, inForce: PolicyDocument | undefined): Merged {
  const remarks: Remarks = { conflicts: [], warnings: [] };
  if (inForce?.provenance === undefined) return { document: file, ...remarks };

  let document = file;
  for (const kind of KINDS) {
    const [before, written] = [collectMergeStates(kind, inForce), collectMergeStates(kind, file)];
    const after = new Map<string, MergeState<unknown>>();
    for (const name of new Set([...before.keys(), ...written.keys()])) {
      const [old, fresh] = apartFromFederations(before.get(name) ?? {}, written.get(name) ?? {});
      const now = mergeItem(kind, name, old, fresh, remarks);
      after.set(name, { now, file: fresh.file, managed: fresh.managed, pushed: pushedAfter(old, fresh) });
    }
    document = withStandings(kind, document, after);
  }
  remarks.conflicts.push(...document.serviceProviders.flatMap((sp) => misfits(sp, file)));
  return { document: normalise(document), ...remarks };
}

const isFederated = (item: unknown): boolean => item instanceof Object && 'federation' in item;

/** An SP that was pushed goes before a federation's, as one that the file describes does. */
function apartFromFederations<Item>(
  old: MergeState<Item>,
  fresh: MergeState<Item>,
): [MergeState<Item>, MergeState<Item>] {
  if (isFederated(old.now))
    return [{ ...old, now: undefined, file: isFederated(old.file) ? undefined : old.file }, fresh];
  return [old, old.now !== undefined && old.file === undefined && isFederated(fresh.file) ? {} : fresh];
}

/** A new mark tells what the API's clients have, unless a push has told it better. */
function pushedAfter<Item>(old: MergeState<Item>, fresh: MergeState<Item>): MergeState<Item>['pushed'] {
  if (!fresh.managed || fresh.managed === old.managed) return old.pushed;
  const isFreshExport = typeof fresh.managed === 'string' && typeof fresh.pushed === 'object';
  return isFreshExport ? fresh.pushed : (old.pushed ?? fresh.pushed);
}

function mergeItem<Item>(
  kind: MergeStrategy<Item>,
  name: string,
  old: MergeState<Item>,
  { file, managed }: MergeState<Item>,
  { conflicts, warnings }: Remarks,
): Item | undefined {
  const { now } = old;
  if (managed === false || (now === old.file && old.pushed === undefined)) return file;
  const label = kind.label(name);
  const overrule = `set ${kind.mark}: false to overrule the API`;
  const base = old.file === undefined ? {} : kind.statementOf(old.file);

  if (file === undefined) {
    if (old.file === undefined || now === undefined) return now;
    if (differences(base, kind.statementOf(now)).length > 0) {
      conflicts.push(
        `The file drops ${label}, which the management API has changed. Put it back; to be rid of it, ${overrule}, apply, and drop it then.`,
      );
    } else warnings.push(`The file drops ${label}. It stays out, even while it is still pushed.`);
    return undefined;
  }

  const wanted = kind.statementOf(file);
  if (now === undefined) {
    if (old.file === undefined || !managed) return file;
    const isEdited = differences(base, wanted).length > 0;
    (isEdited ? conflicts : warnings).push(
      `The management API has removed ${label}${isEdited ? ', and the file changes it' : ''}. Delete its entry, or ${overrule}.`,
    );
    return undefined;
  }

  const current = kind.statementOf(now);
  const differing = differences(wanted, current);
  const kept = differing.filter((field) => agreeOn(field, wanted, base));
  const edited = differing.filter((field) => !kept.includes(field));
  const contested = edited.filter((field) => !agreeOn(field, current, base));
  if (contested.length > 0) {
    conflicts.push(
      `The file gives ${label} ${said(contested, wanted)}, but the management API has set ${said(contested, current)}. Make that change through the API and write the same in the file, or ${overrule}.`,
    );
  } else if (edited.length > 0 && old.pushed !== undefined) {
    warnings.push(`The file gives ${label} ${said(edited, wanted)}. That holds, even while the old value is pushed.`);
  }
  if (kept.length > 0) {
    warnings.push(`The management API has given ${label} ${said(kept, current)}. That stays, though the file differs.`);
  }
  return kept.reduce<Item>((item, field) => kind.take(item, now, field), file);
}

/** What the rest of the file leaves without meaning, of an SP as it was pushed. */
function misfits(sp: ServiceProvider, { levels, adjustments = {} }: PolicyDocument): string[] {
  const label = SERVICE_PROVIDERS.label(sp.entityId);
  const lost = [...new Set([sp.minimumLevel, ...Object.values(sp.institutions)])].filter(
    (one) => !defines(levels, one),
  );
  if (lost.length > 0) {
    return [
      `The file has no level ${listed(lost, 'or')}, which was pushed for ${label}. Keep it, or push another first.`,
    ];
  }
  return sp.federation === undefined && Object.hasOwn(adjustments, sp.entityId)
    ? [`The file adjusts ${shown(sp.entityId)} as an SP of a federation, but it was pushed. Remove one of the two.`]
    : [];
}
