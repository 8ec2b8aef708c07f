import {
  type Document,
  type ErrorCode,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import { type Problem, problemsError } from './problems.ts';
import { readTextFile } from './read.ts';
import { shown } from './wording.ts';

export type KeyPath = readonly PropertyKey[];

export interface YamlFile {
  /** Every scalar is the text as written, or null: the schema knows what `1.10`, `no` or `0123` means, and YAML does not. */
  readonly value: unknown;
  /** Places a message on the line of a key, or of its nearest ancestor that the file has. */
  problemAt(path: KeyPath, message: string): Problem;
}

const ALIAS_ADVICE = 'A word that starts with * refers to an anchor, and there is none. Put it in quotes.';
const NESTING_ADVICE =
  'The nesting is unclear here. Line up keys that belong together, put a space after each colon, and quote a value that holds ": ".';

const ADVICE: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: 'This line is indented with a tab, which YAML forbids. Indent with spaces.',
  BAD_DQ_ESCAPE: 'A backslash between double quotes starts an escape. Use single quotes, or forward slashes.',
  BAD_ALIAS: ALIAS_ADVICE,
  BLOCK_AS_IMPLICIT_KEY: NESTING_ADVICE,
  MULTILINE_IMPLICIT_KEY: NESTING_ADVICE,
  MULTIPLE_DOCS: 'A second YAML document starts here. Remove the --- line.',
  TAG_RESOLVE_FAILED: 'A word that starts with ! is a YAML tag, and Stile has none. Put the value in quotes.',
};

const MAX_ALIASES = 100_000;

/** Throws, under `code`, if the file is not well-formed. */
export function readYamlFile(file: string, code: string): YamlFile {
  const text = readTextFile(file).replace(/\r\n?/g, '\n');
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, merge: true, uniqueKeys: false, prettyErrors: false });
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;

  const faults = pastingFaults(text);
  if (faults.length === 0) faults.push(...syntaxFaults(document));
  if (faults.length === 0) faults.push(...structureFaults(document, lineAt));
  if (faults.length > 0) {
    throw problemsError(
      code,
      faults.map(({ offset, message }) => ({ source: file, line: lineAt(offset), message })),
    );
  }

  return {
    value: plainValue(document, file, code),
    problemAt: (path, message) => ({ source: file, line: lineAt(findOffset(document.contents, path)), message }),
  };
}

interface Fault {
  readonly offset: number;
  readonly message: string;
}

/** What text pasted from a web page brings along. YAML takes a no-break space for part of the key. */
const PASTED: readonly (readonly [pattern: RegExp, message: string])[] = [
  [/^ *(?! )\p{Zs}+[^\s#]/gmu, 'This line is indented with a no-break space. Indent with ordinary spaces.'],
  [/^ *(?:-|(?:- +)?[\w.]+:)(?! )\p{Zs}/gmu, 'This line has a no-break space before its value. Type an ordinary one.'],
  [/^```/gm, 'This line is a Markdown fence. Remove it.'],
];

function pastingFaults(text: string): Fault[] {
  return PASTED.flatMap(([pattern, message]) =>
    [...text.matchAll(pattern)].map(({ index }) => ({ offset: index, message })),
  );
}

/** After a syntax error the parser is lost, so what it reports next is noise. Tabs are the exception. */
function syntaxFaults(document: Document): Fault[] {
  const all = [...document.errors, ...document.warnings].sort((a, b) => a.pos[0] - b.pos[0]);
  const tabs = all.filter((error) => error.code === 'TAB_AS_INDENT');
  return (tabs.length > 0 ? tabs : all.slice(0, 1)).map(
    (error) => unclosed(document, error) ?? { offset: error.pos[0], message: advise(error) },
  );
}

/** The parser reports where it gave up looking for the end, which can be many lines further on. */
function unclosed(document: Document, { message, pos }: YAMLError): Fault | undefined {
  const isQuote = message.startsWith('Missing closing');
  if (!isQuote && !/end with a [\]}]/.test(message)) return undefined;
  let offset = pos[0];
  visit(document, (_, node) => {
    const opens = isQuote ? isScalar(node) && node.type?.startsWith('QUOTE') : isCollection(node) && node.flow;
    if (opens && isNode(node) && startOffset(node) < pos[0] && (node.range?.[2] ?? 0) >= pos[0])
      offset = startOffset(node);
  });
  return { offset, message: `A ${isQuote ? 'quote' : 'bracket'} on this line is not closed. Close it.` };
}

function advise({ code, message }: YAMLError): string {
  return ADVICE[code] ?? `This is not valid YAML (${message}). Check the indentation, quotes and brackets.`;
}

function structureFaults(document: Document, lineAt: (offset: number) => number): Fault[] {
  const faults: Fault[] = [];
  const anchors = new Set<string | undefined>();
  visit(document, (_, node) => {
    if (!isNode(node)) return;
    anchors.add(node.anchor);
    if (isAlias(node) && !anchors.has(node.source)) faults.push({ offset: startOffset(node), message: ALIAS_ADVICE });
    if (isScalar(node) && node.type === 'PLAIN' && /^[“‘„].*[”’“]$/.test(node.source ?? '')) {
      faults.push({ offset: startOffset(node), message: 'This value is in curly quotes. Use straight ones.' });
    }
    if (isMap(node)) faults.push(...keyFaults(node, lineAt));
  });
  return faults;
}

function keyFaults(map: YAMLMap, lineAt: (offset: number) => number): Fault[] {
  const firstLines = new Map<string, number>();
  return map.items.flatMap(({ key }) => {
    const offset = startOffset(key);
    if (!isScalar(key) || key.source === '__proto__') {
      return [{ offset, message: 'This cannot be a key. If it is a placeholder such as {{ name }}, fill it in.' }];
    }
    const name = key.source ?? '';
    const first = firstLines.get(name);
    if (first !== undefined) return [{ offset, message: `${shown(name)} is already set on line ${first}. Keep one.` }];
    firstLines.set(name, lineAt(offset));
    return [];
  });
}

function plainValue(document: Document, file: string, code: string): unknown {
  visit(document, {
    Scalar(role, node) {
      const isMergeKey = typeof node.value === 'symbol';
      if (!isMergeKey && (node.value !== null || role === 'key')) node.value = node.source;
    },
  });
  try {
    return document.toJS({ maxAliasCount: MAX_ALIASES }) ?? {};
  } catch (error) {
    const message = `Its anchors cannot be expanded (${(error as Error).message}). Write the values out.`;
    throw problemsError(code, [{ source: file, message }]);
  }
}

function findOffset(root: unknown, path: KeyPath): number {
  let node = root;
  let offset = startOffset(root);
  for (const step of path) {
    if (isMap(node)) {
      const pair = node.items.find(({ key }) => isScalar(key) && key.source === step);
      if (pair === undefined) break;
      [node, offset] = [pair.value, startOffset(pair.key)];
    } else if (isSeq(node) && typeof step === 'number' && step < node.items.length) {
      node = node.items[step];
      offset = startOffset(node);
    } else break;
  }
  return offset;
}

function startOffset(node: unknown): number {
  return (isNode(node) ? node.range?.[0] : undefined) ?? 0;
}
