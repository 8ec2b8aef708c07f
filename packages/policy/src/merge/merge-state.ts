// An item as it is in force, beside what each of its two writers last said of it. With that, a writer changes only what
// it says differently from before, and neither undoes the other by repeating itself.
import { entry, type ManagedFields, type PolicyDocument, type Provenance } from '@stile/assurance';
import { listed, shown } from '@stile/files';
import type { MergeStrategy } from './strategies.ts';

/** Undefined means that there is no such item, or that this writer names none. */
export interface MergeState<Item> {
  readonly now?: Item;
  readonly file?: Item;
  /** A fingerprint, if only that is known. */
  readonly pushed?: ManagedFields | string;
  readonly managed?: Provenance['managed'];
}

export interface Merged {
  /** Of no use if there is a conflict. */
  readonly document: PolicyDocument;
  readonly conflicts: readonly string[];
  readonly warnings: readonly string[];
}

export interface Remarks {
  readonly conflicts: string[];
  readonly warnings: string[];
}

export function collectMergeStates<Item>(
  kind: MergeStrategy<Item>,
  document: PolicyDocument,
): Map<string, MergeState<Item>> {
  const items = kind.itemsOf(document);
  const all = new Map<string, MergeState<Item>>([...items].map(([name, now]) => [name, { now, file: now }]));
  for (const [key, { managed, file, pushed }] of Object.entries(document.provenance ?? {})) {
    if (!key.startsWith(kind.prefix)) continue;
    const name = key.slice(kind.prefix.length);
    const now = items.get(name);
    all.set(name, {
      now,
      managed,
      file: file === undefined ? now : ((file ?? undefined) as Item | undefined),
      pushed: pushed === undefined ? now && kind.statementOf(now) : (pushed ?? undefined),
    });
  }
  return all;
}

export function withStandings<Item>(
  kind: MergeStrategy<Item>,
  document: PolicyDocument,
  standings: ReadonlyMap<string, MergeState<Item>>,
): PolicyDocument {
  const items = new Map<string, Item>();
  const provenance = Object.entries(document.provenance ?? {}).filter(([key]) => !key.startsWith(kind.prefix));
  for (const [name, { now, file, pushed, managed }] of standings) {
    if (now !== undefined) items.set(name, now);
    const isAsFile = isSame(file, now);
    if (isAsFile && pushed === undefined && managed === undefined) continue;
    provenance.push([
      kind.prefix + name,
      {
        managed,
        file: isAsFile ? undefined : (file ?? null),
        pushed: isSame(pushed, now && kind.statementOf(now)) ? undefined : (pushed ?? null),
      },
    ]);
  }
  return { ...kind.withItems(document, items), provenance: Object.fromEntries(provenance) };
}

export function isSame(a: unknown, b: unknown): boolean {
  return a === b || JSON.stringify(a) === JSON.stringify(b);
}

export function agreeOn(field: string, a: ManagedFields, b: ManagedFields): boolean {
  return isSame(entry(a, field), entry(b, field));
}

export function differences(a: ManagedFields, b: ManagedFields): string[] {
  return [...new Set([...Object.keys(a), ...Object.keys(b)])].filter((field) => !agreeOn(field, a, b));
}

/** `minimumLevel 2 and no name`. */
export function said(fields: readonly string[], statement: ManagedFields): string {
  return listed(
    fields.map((field) => {
      const value = entry(statement, field);
      return value === undefined ? `no ${shown(field)}` : `${shown(field)} ${JSON.stringify(value).slice(0, 200)}`;
    }),
  );
}
