// The tree of a whole aggregate takes ten times the memory of its text. So the entities are cut out, and parsed one by one.
import { randomUUID } from 'node:crypto';
import { SaxesParser } from 'saxes';
import { quote } from '../errors.ts';
import { type Canonicalisation, canonicalise } from '../signature/canonical.ts';
import type { Element } from '../xml/nodes.ts';
import { parseXml } from '../xml/parse.ts';
import { malformed, requireFewAttributes, requireFewNodes, tooRepetitive } from '../xml/screen.ts';
import { elementsIn, isElement } from '../xml/tree.ts';
import { isGroup, MAX_DEPTH, parseMetadata, requireXml } from './entities.ts';

/** The limit for each entity, and for the outline. Both are parsed before the signature is known to hold. */
const BOUNDS = { maxDepth: MAX_DEPTH, maxNodes: 262_144 };
/** The groups' tags are parsed again with each entity. All of that together, as a multiple of the document's length. */
const MAX_WRAPPING_EXPANSION = 16;

/** The tags of the groups around an entity. They give it its namespaces. */
interface Wrapping {
  readonly open: string;
  readonly close: string;
}

interface Cut {
  readonly start: number;
  readonly end: number;
  readonly wrapping: Wrapping;
}

/** A metadata document with a marker in the place of each entity that stands in a group. */
export class Outline {
  readonly root: Element;
  readonly #text: string;
  readonly #cuts: readonly Cut[];
  /** Random, so that no document can hold a marker of its own. */
  readonly #name = `entity-${randomUUID()}`;
  readonly #marker = `<?${this.#name}?>`;

  constructor(text: string) {
    requireXml(text);
    this.#text = text.replace(/^\uFEFF?[ \t\r\n]*/, '');
    this.#cuts = findEntities(this.#text);
    const between = [0, ...this.#cuts.map(({ end }) => end)].map((from, index) =>
      this.#text.slice(from, this.#cuts[index]?.start),
    );
    this.root = parseMetadata(between.join(this.#marker), BOUNDS.maxNodes);
  }

  /**
   * Turns the outline's canonical form into the whole document's. `visit` gets each entity in the very tree that was
   * canonicalised, so a wrong cut can only make the digest differ. It also gets the groups around it, innermost first.
   */
  *expand(
    canonical: string,
    method: Canonicalisation,
    visit: (entity: Element, groups: readonly Element[]) => void,
  ): Iterable<string> {
    const between = canonical.split(this.#marker);
    const places = this.#placesIn(this.root, []);
    if (between.length !== this.#cuts.length + 1 || places.length !== this.#cuts.length) {
      throw malformed('an EntityDescriptor stands in a group that is not SAML metadata');
    }
    for (const [index, { start, end, wrapping }] of this.#cuts.entries()) {
      const source = [wrapping.open, this.#text.slice(start, end), wrapping.close].join(this.#marker);
      const wrapped = parseXml(source, { ...BOUNDS, wrapperLength: source.length - (end - start) });
      const groups = places[index] ?? [];
      yield between[index] ?? '';
      yield canonicalise(wrapped, method).split(this.#marker)[1] ?? '';
      visit(
        groups.reduce((outer) => elementsIn(outer)[0] ?? outer, wrapped),
        groups,
      );
    }
    yield between.at(-1) ?? '';
  }

  /** For each marker in document order, the groups around it. */
  #placesIn(element: Element, outer: readonly Element[]): (readonly Element[])[] {
    if (!isGroup(element)) return [];
    const groups = [element, ...outer];
    return element.childNodes.flatMap((node) => {
      if (isElement(node)) return this.#placesIn(node, groups);
      return node.nodeName === this.#name ? [groups] : [];
    });
  }
}

/** Goes by local names. Namespaces are judged later, in the tree. */
function findEntities(text: string): Cut[] {
  const parser = new SaxesParser();
  const cuts: Cut[] = [];
  const wrappings: Wrapping[] = [];
  let depth = 0;
  let attributes = 0;
  let wrappingLength = 0;
  let entityStart: number | undefined;

  parser.on('error', ({ message }) => {
    throw malformed(`the parser reports ${quote(message)}`);
  });
  parser.on('attribute', () => requireFewAttributes(++attributes));
  parser.on('opentag', ({ name }) => {
    attributes = 0;
    if (depth++ > MAX_DEPTH) throw malformed(`it is nested more than ${MAX_DEPTH} deep`);
    if (depth > wrappings.length + 1) return;
    const start = text.lastIndexOf('<', parser.position - 1);
    const { open = '', close = '' } = wrappings.at(-1) ?? {};
    if (/(^|:)EntitiesDescriptor$/.test(name)) {
      wrappings.push({ open: open + text.slice(start, parser.position), close: `</${name}>${close}` });
    } else if (depth > 1 && /(^|:)EntityDescriptor$/.test(name)) entityStart = start;
  });
  parser.on('closetag', () => {
    depth--;
    const wrapping = wrappings.at(-1);
    if (depth < wrappings.length) wrappings.pop();
    else if (depth === wrappings.length && wrapping !== undefined && entityStart !== undefined) {
      requireFewNodes(cuts.push({ start: entityStart, end: parser.position, wrapping }), BOUNDS);
      wrappingLength += wrapping.open.length + wrapping.close.length;
      entityStart = undefined;
    }
  });
  parser.write(text).close();
  if (wrappingLength <= text.length * MAX_WRAPPING_EXPANSION) return cuts;
  throw tooRepetitive(
    `The tags of the groups are over ${MAX_WRAPPING_EXPANSION} times as long as their entities. Leave out unused namespaces and attributes.`,
  );
}
