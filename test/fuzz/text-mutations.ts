// Changes that know nothing of a format but its words.
import type { Random } from './random.ts';

/** Changes a text, and adds about `room` characters at most. */
export type Mutation = (text: string, random: Random, room: number) => string;

const ODD = [
  '\0',
  '\r',
  '\n',
  '\t',
  ' ',
  '\u0085',
  '\u00A0',
  '\uFEFF',
  '\uFFFD',
  '\uD800',
  'é',
  '😀',
  '\u0301',
  '0',
  'a',
];

export function insert(text: string, at: number, added: string): string {
  return text.slice(0, at) + added + text.slice(at);
}

/** Repeats a unit to fill some of the room. Each § in it becomes the number of that repeat, so that names differ. */
export function repeated(unit: string, random: Random, room: number): string {
  const count = random.count(room / (unit.length + 1));
  if (!unit.includes('§')) return unit.repeat(count);
  return Array.from({ length: count }, (_, index) => unit.replaceAll('§', index.toString(36))).join('');
}

/** Anywhere, or where a word or a line starts. */
function placeIn(text: string, random: Random): number {
  const at = random.below(text.length + 1);
  const offset = text.slice(at).search(random.pick([/^/, /\b/, /(?<=\n)/, /\n/]));
  return offset < 0 ? text.length : at + offset;
}

export function textMutations(words: readonly string[]): Mutation[] {
  const word = (random: Random): string => random.pick(random.oneIn(4) ? ODD : words);
  const pump: Mutation = (text, random, room) => {
    const unit = word(random) + (random.oneIn(2) ? word(random) : '');
    return insert(text, placeIn(text, random), repeated(unit, random, room));
  };
  const repeatPart: Mutation = (text, random, room) => {
    const at = placeIn(text, random);
    return insert(text, at, repeated(text.slice(at, at + random.count(200)), random, room));
  };
  const splice: Mutation = (text, random) => {
    const at = placeIn(text, random);
    return text.slice(0, at) + word(random) + text.slice(at + random.below(4));
  };
  const drop: Mutation = (text, random) => {
    const at = placeIn(text, random);
    return text.slice(0, at) + text.slice(at + random.count(text.length));
  };
  return [pump, pump, repeatPart, splice, splice, drop];
}

/** One long line and many short ones: whatever is done with the first for each of the others takes their product. */
export function lineMutations(words: readonly string[]): Mutation[] {
  const widen: Mutation = (text, random, room) => {
    const lines = text.split('\n');
    const index = random.below(random.oneIn(2) ? 2 : lines.length);
    const delimiter = /[,;|\t]/.exec(lines[index] ?? '')?.[0] ?? ',';
    const unit = random.pick([delimiter, `${delimiter}c§`, delimiter + random.pick(words), random.pick(ODD)]);
    lines[index] = (lines[index] ?? '') + repeated(unit, random, room);
    return lines.join('\n');
  };
  const lengthen: Mutation = (text, random, room) => {
    const lines = text.split('\n');
    const line = random.oneIn(2) ? random.pick(lines).replace(/\d/, '§') : random.pick(['', 'x', ...words]);
    const at = random.oneIn(2) ? lines.length - 1 : random.below(lines.length);
    return lines.toSpliced(at, 0, repeated(`${line}\n`, random, room).slice(0, -1)).join('\n');
  };
  return [widen, lengthen, (text, random, room) => lengthen(widen(text, random, room / 2), random, room / 2)];
}

/** Applies one to three of the mutations, which share the room. */
export function mutate(text: string, mutations: readonly Mutation[], random: Random, room: number): string {
  const steps = random.pick([1, 1, 2, 3]);
  let result = text;
  for (let step = 0; step < steps; step++) result = random.pick(mutations)(result, random, room / steps);
  return result;
}

/** The text as bytes: mostly UTF-8, and now and then in another encoding or with a damaged byte. */
export function encode(text: string, random: Random): Buffer {
  if (random.oneIn(20)) return Buffer.from(`\uFEFF${text}`, 'utf16le');
  const bytes = Buffer.from(text, random.oneIn(30) ? 'latin1' : 'utf8');
  if (random.oneIn(20)) bytes[random.below(bytes.length)] = random.below(256);
  return bytes;
}
