import { DEFAULT_POLICY, entry, type ManagedFields, type PolicyDocument, type ServiceProvider } from '@stile/assurance';
import { normalise } from '../normalise.ts';
import {
  agreeOn,
  collectMergeStates,
  differences,
  isSame,
  type Merged,
  type MergeState,
  type Remarks,
  said,
  withStandings,
} from './merge-state.ts';
import {
  ALLOWED_INSTITUTIONS,
  computeChecksum,
  INSTITUTIONS,
  type MergeStrategy,
  SERVICE_PROVIDERS,
} from './strategies.ts';

/** `serviceProviders` stands for all that the API manages. `institutions` leaves those that it does not name. */
export type Push = Partial<Pick<PolicyDocument, 'serviceProviders' | 'institutions' | 'allowedInstitutions'>>;

/** If the push changes nothing, the result's document is `inForce` itself. */
export function mergePush(push: Push, inForce: PolicyDocument): Merged {
  const remarks: Remarks = { conflicts: [], warnings: [] };
  const pushed = normalise({ ...DEFAULT_POLICY, ...push });
  let document = inForce;
  const merge = <Item>(kind: MergeStrategy<Item>, isWhole: boolean): void => {
    const [standings, items] = [collectMergeStates(kind, inForce), kind.itemsOf(pushed)];
    for (const name of new Set([...items.keys(), ...(isWhole ? standings.keys() : [])])) {
      const [old, item] = [standings.get(name) ?? {}, items.get(name)];
      standings.set(name, item ? pushItem(kind, name, old, item, remarks) : dropItem(kind, name, old, remarks));
    }
    document = withStandings(kind, document, standings);
  };
  if (push.serviceProviders) merge(SERVICE_PROVIDERS, true);
  if (push.institutions) merge(INSTITUTIONS, false);
  if (push.allowedInstitutions) merge(ALLOWED_INSTITUTIONS, false);
  document = normalise(document);
  return { document: isSame(document, inForce) ? inForce : document, ...remarks };
}

/** The SPs in force that the API's clients have too. */
export function pushedServiceProviders(inForce: PolicyDocument): ServiceProvider[] {
  const standings = [...collectMergeStates(SERVICE_PROVIDERS, inForce).values()];
  return standings.flatMap(({ now, pushed }) => (now !== undefined && pushed !== undefined ? [now] : []));
}

/** Adds or removes single institutions. Unlike a whole list, that is never a mere repetition. */
export function mergeAllowing(names: readonly string[], allow: boolean, inForce: PolicyDocument): Merged {
  if (names.length === 0) return { document: inForce, conflicts: [], warnings: [] };
  const { now = [], pushed } = collectMergeStates(ALLOWED_INSTITUTIONS, inForce).get('') ?? {};
  const believed = typeof pushed === 'object' ? Object.keys(pushed) : now;
  const edited = typeof pushed === 'object' ? names.filter((name) => believed.includes(name) === allow) : [];
  if (edited.length > 0) {
    const conflicts = edited.map(
      (name) => `policy.yaml has ${allow ? 'taken out' : 'added'} ${name} under allowedInstitutions. Change it there.`,
    );
    return { document: inForce, conflicts, warnings: [] };
  }
  const allowedInstitutions = allow ? [...believed, ...names] : believed.filter((name) => !names.includes(name));
  return mergePush({ allowedInstitutions }, inForce);
}

function dropItem<Item>(
  kind: MergeStrategy<Item>,
  name: string,
  old: MergeState<Item>,
  { warnings }: Remarks,
): MergeState<Item> {
  if (old.pushed === undefined) return old;
  if (old.file === undefined || old.managed) return { ...old, now: undefined, pushed: undefined };
  warnings.push(
    `The push leaves out ${kind.label(name)}, which stays: policy.yaml has it, without ${kind.mark}: true.`,
  );
  return { ...old, pushed: undefined };
}

function pushItem<Item>(
  kind: MergeStrategy<Item>,
  name: string,
  old: MergeState<Item>,
  item: Item,
  { conflicts, warnings }: Remarks,
): MergeState<Item> {
  const [label, wanted, { now }] = [kind.label(name), kind.statementOf(item), old];
  const isRepeated = typeof old.pushed === 'string' && old.pushed === computeChecksum(wanted);
  const base = isRepeated ? wanted : old.pushed;

  if (now === undefined) {
    if (base === undefined) return { ...old, now: revived(kind, old.file, item), pushed: wanted };
    if (typeof base === 'object' && differences(base, wanted).length === 0) {
      warnings.push(`policy.yaml has dropped ${label}, so it stays out.`);
    } else
      conflicts.push(`The push changes ${label}, which policy.yaml has dropped. Leave it out, or put it back there.`);
    return old;
  }

  const current = kind.statementOf(now);
  // A client that sends no names has no view on them.
  const isSilent = (field: string): boolean =>
    field === 'name' && wanted.name === undefined && (typeof base !== 'object' || base.name === undefined);
  const differing = differences(wanted, current).filter((field) => !isSilent(field));
  const changed = differing.filter((field) => typeof base !== 'object' || !agreeOn(field, wanted, base));
  const contested = changed.filter((field) => isHeldByFile(kind, old, field, base, current));
  if (contested.length > 0) {
    const remedy = old.managed
      ? 'Push the same, or write the pushed value there and apply it first'
      : `Push the same, or describe it there with ${kind.mark}: true and apply that`;
    conflicts.push(
      `The push gives ${label} ${said(contested, wanted)}, but policy.yaml has set ${said(contested, current)}. ${remedy}.`,
    );
    return old;
  }
  const overridden = differing.filter((field) => !changed.includes(field));
  if (overridden.length > 0) {
    warnings.push(`policy.yaml has given ${label} ${said(overridden, current)}. That stays, though the push differs.`);
  }
  if (changed.length === 0 && (isRepeated || base === undefined)) return old;
  return { ...old, now: changed.reduce<Item>((onto, field) => kind.take(onto, item, field), now), pushed: wanted };
}

function isHeldByFile<Item>(
  kind: MergeStrategy<Item>,
  { now, file, managed }: MergeState<Item>,
  field: string,
  base: MergeState<Item>['pushed'],
  current: ManagedFields,
): boolean {
  if (managed === false || typeof base === 'string' || (now instanceof Object && 'federation' in now)) return true;
  if (!managed && file !== undefined && entry(kind.statementOf(file), field) !== undefined) return true;
  return !agreeOn(field, current, base ?? {});
}

/** An item that comes back keeps the rules that only the file can give it, such as which attributes it gets. */
function revived<Item>(kind: MergeStrategy<Item>, file: Item | undefined, item: Item): Item {
  if (file === undefined) return item;
  const fields = differences(kind.statementOf(file), kind.statementOf(item));
  return fields.reduce<Item>((onto, field) => kind.take(onto, item, field), file);
}
