// JSON as Stepup's scripts send it: `curl -d @file` drops every line break, also inside a string.
import { type KeyPath, shown } from '@stile/files';
import { isNode, parseDocument } from 'yaml';

export interface Fault {
  readonly path: KeyPath;
  readonly message: string;
  /** In the text without its line breaks. */
  readonly offset?: number;
}

export type Read<T> =
  | { readonly value: T; readonly faults?: undefined }
  | { readonly value?: undefined; readonly faults: readonly Fault[] };

const LINE_BREAKS = /[\r\n]/g;

export function parseJson(text: string): Read<unknown> {
  const joined = text.replace(LINE_BREAKS, '');
  try {
    return { value: JSON.parse(joined) };
  } catch {
    if (joined.trim() === '') return { faults: [{ path: [], message: 'The document is empty.' }] };
    const offset = soundLength(joined);
    const found = joined[offset];
    const message =
      found === undefined
        ? 'The JSON ends too soon. Check that it is whole, and that each bracket and quote is closed.'
        : `This is not valid JSON: ${shown(found)} cannot stand here. Check the commas, quotes and brackets before it.`;
    return { faults: [{ path: [], message, offset }] };
  }
}

/** The longest start that could still become JSON. Node tells no position for some faults, so it is searched for. */
function soundLength(text: string): number {
  const stopIn = (start: string): number | undefined => {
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
  let [sound, broken] = [0, text.length + 1];
  for (let length = text.length; broken - sound > 1; length = (sound + broken) >> 1) {
    const stop = stopIn(text.slice(0, length));
    if (stop === undefined) broken = length;
    else if (stop < length) return stop;
    else sound = length;
  }
  return sound;
}

/** `gateway.service_providers[2].acs: …`, as Stepup's clients know it. */
export function formatFault({ path, message }: Fault): string {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${shown(String(step))}`));
  return path.length === 0 ? message : `${steps.join('').replace(/^\./, '')}: ${message}`;
}

/** Gives the function that finds `line:column` in this text, for a fault or its nearest ancestor that is there. */
export function locatorFor(text: string): (fault: Fault) => string {
  let tree: ReturnType<typeof parseDocument> | undefined;
  const offsetOf = (path: KeyPath): number => {
    // JSON is YAML, whose parser keeps positions.
    tree ??= parseDocument(text.replace(LINE_BREAKS, '').replaceAll('\t', ' '), { uniqueKeys: false });
    const node = tree.getIn(path, true);
    if (isNode(node) && node.range) return node.range[0];
    return path.length === 0 ? 0 : offsetOf(path.slice(0, -1));
  };
  const lengths = text.split(/\r\n|\r|\n/).map(({ length }) => length);
  return ({ path, offset = offsetOf(path) }) => {
    let [line, column] = [0, offset];
    while (line < lengths.length - 1 && column >= (lengths[line] ?? 0)) column -= lengths[line++] ?? 0;
    return `${line + 1}:${column + 1}`;
  };
}
