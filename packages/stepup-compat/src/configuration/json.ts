// JSON as Stepup's scripts send it: `curl -d @file` drops every line break, also inside a string.
import { type KeyPath, shown } from '@stile/files';
import { isNode, parseDocument } from 'yaml';

export interface Fault {
  readonly path: KeyPath;
  readonly message: string;
  /** In the text without its line breaks. */
  readonly offset?: number;
}

export type ParseResult<T> =
  | { readonly value: T; readonly faults?: undefined }
  | { readonly value?: undefined; readonly faults: readonly Fault[] };

const LINE_BREAKS = /[\r\n]/g;

export function parseJson(text: string): ParseResult<unknown> {
  const joined = text.replace(LINE_BREAKS, '');
  try {
    return { value: JSON.parse(joined) };
  } catch {
    if (joined.trim() === '') return { faults: [{ path: [], message: 'The document is empty.' }] };
    const offset = findErrorOffset(joined);
    const found = joined[offset];
    const message =
      found === undefined
        ? 'The JSON ends too soon. Check that it is whole, and that each bracket and quote is closed.'
        : `This is not valid JSON: ${shown(found)} cannot stand here. Check the commas, quotes and brackets before it.`;
    return { faults: [{ path: [], message, offset }] };
  }
}

/** The length of the longest prefix that could still become JSON. Node gives no position for some errors, so this bisects. */
function findErrorOffset(text: string): number {
  const findErrorIn = (start: string): number | undefined => {
    try {
      JSON.parse(start);
      return start.length;
    } catch (error) {
      const { message } = error as Error;
      if (message.startsWith('Unexpected end')) return start.length;
      const position = /JSON at position (\d+)(?: \(line \d+ column \d+\))?$/.exec(message)?.[1];
      return position === undefined ? undefined : Number(position);
    }
  };
  let [valid, invalid] = [0, text.length + 1];
  for (let length = text.length; invalid - valid > 1; length = (valid + invalid) >> 1) {
    const stop = findErrorIn(text.slice(0, length));
    if (stop === undefined) invalid = length;
    else if (stop < length) return stop;
    else valid = length;
  }
  return valid;
}

/** `gateway.service_providers[2].acs: …`, as Stepup's clients know it. */
export function formatFault({ path, message }: Fault): string {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${shown(String(step))}`));
  return path.length === 0 ? message : `${steps.join('').replace(/^\./, '')}: ${message}`;
}

/** Gives the function that finds `line:column` in this text, for a fault or for the nearest key above it that exists. */
export function createLocator(text: string): (fault: Fault) => string {
  let tree: ReturnType<typeof parseDocument> | undefined;
  const findOffset = (path: KeyPath): number => {
    // JSON is YAML, whose parser keeps positions.
    tree ??= parseDocument(text.replace(LINE_BREAKS, '').replaceAll('\t', ' '), { uniqueKeys: false });
    const node = tree.getIn(path, true);
    if (isNode(node) && node.range) return node.range[0];
    return path.length === 0 ? 0 : findOffset(path.slice(0, -1));
  };
  const lengths = text.split(/\r\n|\r|\n/).map(({ length }) => length);
  return ({ path, offset = findOffset(path) }) => {
    let [line, column] = [0, offset];
    while (line < lengths.length - 1 && column >= (lengths[line] ?? 0)) column -= lengths[line++] ?? 0;
    return `${line + 1}:${column + 1}`;
  };
}
