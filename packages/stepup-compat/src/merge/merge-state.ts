// A three-way merge between two writers of the policy: the policy file and the management API. For each item (an SP, an
// institution or the whitelist) the policy keeps the last version that each writer gave. A writer changes only the
// fields in which it differs from its own last version, so repeating an apply or a push never undoes the other's work.
import { entry, type ManagedFields, type PolicyDocument, type Provenance } from '@stile/assurance';
import { listed, shown } from '@stile/files';
import type { MergeStrategy } from './strategies.ts';

export interface MergeState<Item> {
  /** The item in force, if there is one. */
  readonly active?: Item;
  /** As the policy file last had it. */
  readonly file?: Item;
  /** As it was last pushed. A string is a checksum, where only that is known. */
  readonly pushed?: ManagedFields | string;
  readonly managed?: Provenance['managed'];
}

export interface MergeMessages {
  readonly conflicts: string[];
  readonly warnings: string[];
}

export function collectMergeStates<Item>(
  strategy: MergeStrategy<Item>,
  document: PolicyDocument,
): Map<string, MergeState<Item>> {
  const items = strategy.listItems(document);
  const all = new Map<string, MergeState<Item>>([...items].map(([name, active]) => [name, { active, file: active }]));
  for (const [key, { managed, file, pushed }] of Object.entries(document.provenance ?? {})) {
    if (!key.startsWith(strategy.prefix)) continue;
    const name = key.slice(strategy.prefix.length);
    const active = items.get(name);
    all.set(name, {
      active,
      managed,
      file: file === undefined ? active : ((file ?? undefined) as Item | undefined),
      pushed: pushed === undefined ? active && strategy.managedFields(active) : (pushed ?? undefined),
    });
  }
  return all;
}

export function applyMergeStates<Item>(
  strategy: MergeStrategy<Item>,
  document: PolicyDocument,
  states: ReadonlyMap<string, MergeState<Item>>,
): PolicyDocument {
  const items = new Map<string, Item>();
  const provenance = Object.entries(document.provenance ?? {}).filter(([key]) => !key.startsWith(strategy.prefix));
  for (const [name, { active, file, pushed, managed }] of states) {
    if (active !== undefined) items.set(name, active);
    const isAsFile = isSame(file, active);
    if (isAsFile && pushed === undefined && managed === undefined) continue;
    provenance.push([
      strategy.prefix + name,
      {
        managed,
        file: isAsFile ? undefined : (file ?? null),
        pushed: isSame(pushed, active && strategy.managedFields(active)) ? undefined : (pushed ?? null),
      },
    ]);
  }
  return { ...strategy.replaceItems(document, items), provenance: Object.fromEntries(provenance) };
}

export function isSame(a: unknown, b: unknown): boolean {
  return a === b || JSON.stringify(a) === JSON.stringify(b);
}

export function haveSameField(field: string, a: ManagedFields, b: ManagedFields): boolean {
  return isSame(entry(a, field), entry(b, field));
}

export function findDifferingFields(a: ManagedFields, b: ManagedFields): string[] {
  return [...new Set([...Object.keys(a), ...Object.keys(b)])].filter((field) => !haveSameField(field, a, b));
}

/** For example `minimumLevel 2 and no name`. */
export function describeFields(fields: readonly string[], managedFields: ManagedFields): string {
  return listed(
    fields.map((field) => {
      const value = entry(managedFields, field);
      return value === undefined ? `no ${shown(field)}` : `${shown(field)} ${JSON.stringify(value).slice(0, 200)}`;
    }),
  );
}
