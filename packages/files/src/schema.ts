import { z } from 'zod';
import type { Problem } from './problems.ts';
import { closest, listed, shown } from './wording.ts';
import type { KeyPath, YamlFile } from './yaml.ts';

export type Checked<T> =
  | { readonly value: T; readonly problems?: undefined }
  | { readonly value?: undefined; readonly problems: readonly Problem[] };

/** Checks a file's value, or the part of it at `path`, and words every problem for the file's author. */
export function checkSchema<T>(schema: z.ZodType<T>, file: YamlFile, path: KeyPath = []): Checked<T> {
  const result = schema.safeParse(valueAt(file.value, path), { reportInput: true });
  if (result.success) return { value: result.data };
  return {
    problems: result.error.issues.map((issue) => {
      const fullPath = [...path, ...issue.path];
      return file.problemAt(fullPath, explain(issue, fullPath));
    }),
  };
}

export function valueAt(root: unknown, path: KeyPath): unknown {
  return path.reduce(
    (node, key) => (typeof node === 'object' && node !== null ? Reflect.get(node, key) : undefined),
    root,
  );
}

const SHAPES: Readonly<Record<string, string>> = {
  array: 'a list. Start each item with "- "',
  string: 'a single value. If it holds a colon or a bracket, put it in quotes',
};

function explain(issue: z.core.$ZodIssue, path: KeyPath): string {
  const knownKeys: string[] | undefined = issue.code === 'custom' ? issue.params?.knownKeys : undefined;
  if (knownKeys !== undefined) return explainUnknownKey(String(path.at(-1)), knownKeys);
  const label = formatKeyPath(path);
  if (issue.code !== 'invalid_type') return `${label} ${issue.message}`;
  if (issue.input === undefined) return `${label} is missing. Add it.`;
  if (issue.input === null) {
    return `${label} has no value. ${issue.expected === 'array' ? 'List its items, or write [] for none' : 'Give it one'}.`;
  }
  return `${label} must be ${SHAPES[issue.expected] ?? 'keys with values. Write each as "key: value"'}.`;
}

function explainUnknownKey(key: string, knownKeys: readonly string[]): string {
  const meant = closest(key, knownKeys);
  // What follows a colon without a space is a value, and may be a secret.
  const [name = '', ...glued] = key.split(':');
  if (glued.length > 0) return `${shown(name)} has no space after its colon. Add one.`;
  const advice = meant === undefined ? `The keys here are ${listed(knownKeys)}.` : `Did you mean ${meant}?`;
  return `${shown(key)} is not a known key. ${advice}`;
}

/** The keys since the last list item, whose line is in the message anyway. */
function formatKeyPath(path: KeyPath): string {
  const named = path.slice(0, path.findLastIndex((step) => typeof step === 'string') + 1);
  const keys = named.slice(named.findLastIndex((step) => typeof step === 'number') + 1);
  return keys.length === 0 ? 'The file' : shown(keys.join('.'));
}

export interface SchemaKey {
  readonly path: readonly string[];
  readonly isList: boolean;
}

/** Every key of a schema that holds a value rather than more keys. In a table of free names, `*` stands for the name. */
export function listSchemaKeys(schema: z.core.$ZodType, path: readonly string[] = []): SchemaKey[] {
  if (schema instanceof z.ZodObject) {
    return Object.entries(schema.shape).flatMap(([key, field]) => listSchemaKeys(field, [...path, key]));
  }
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault) {
    return listSchemaKeys(schema.unwrap(), path);
  }
  if (schema instanceof z.ZodPipe)
    return listSchemaKeys(schema.in instanceof z.ZodTransform ? schema.out : schema.in, path);
  if (schema instanceof z.ZodRecord) return listSchemaKeys(schema.valueType, [...path, '*']);
  if (schema instanceof z.ZodArray)
    return listSchemaKeys(schema.element, path).map((key) => ({ ...key, isList: true }));
  return [{ path, isList: false }];
}
