import { type SaxesAttributeNS, SaxesParser, type SaxesTagNS } from 'saxes';
import { quote } from '../errors.ts';
import { NS } from '../names.ts';
import { type Attr, COMMENT, Document, Element, INSTRUCTION, Leaf, type Node, type Parent, TEXT } from './nodes.ts';
import {
  type Bounds,
  malformed,
  NamespaceBudget,
  NestingBudget,
  refuseDoctype,
  requireFewAttributes,
  requireFewNodes,
  requireShortDeclaration,
  requireWithinLimits,
} from './screen.ts';

/** XML 1.1 would also take U+0085 and U+2028 for line ends, and allow control characters. */
const OPTIONS = { xmlns: true, position: false, defaultXMLVersion: '1.0', forceXMLVersion: true } as const;
/** A name is compared with these very strings again and again, which is quickest if it is one of them. */
const KNOWN_NAMESPACES = new Map<string, string>(Object.values(NS).map((name) => [name, name]));
const ONLY_INSIDE_A_NAME = /^[\u0300-\u036F.0-9\u00B7\u203F\u2040-]/;

/** Parses XML 1.0 with namespaces, strictly, and returns the root element. */
export function parseXml(text: string, bounds: Bounds): Element {
  // saxes takes any character after a high surrogate for its other half.
  if (/\p{Surrogate}/u.test(text)) throw malformed('it holds half of a surrogate pair');
  const source = text.replace(/^\uFEFF?[ \t\r\n]*/, '').replace(/\r\n?/g, '\n');
  return new TreeBuilder(source, bounds).build();
}

/** Builds the tree from what saxes reports, and stops it at the first fault or limit. */
class TreeBuilder extends SaxesParser<typeof OPTIONS> {
  readonly #source: string;
  readonly #bounds: Bounds;
  readonly #document = new Document();
  readonly #namespacesByDepth: number[] = [];
  readonly #namespaceBudget: NamespaceBudget;
  readonly #nestingBudget: NestingBudget;
  #parent: Parent = this.#document;
  #lastTagEnd = 0;
  #nodes = 0;
  #attributes = 0;
  #attributesOnTag = 0;

  constructor(source: string, bounds: Bounds) {
    super(OPTIONS);
    this.#source = source;
    this.#bounds = bounds;
    this.#namespaceBudget = new NamespaceBudget(source.length, bounds);
    this.#nestingBudget = new NestingBudget(source.length, bounds);
    this.on('attribute', (attribute) => this.#screenAttribute(attribute));
    this.on('opentag', (tag) => this.#open(tag));
    this.on('closetag', () => this.#close());
    this.on('text', (text) => this.#addText(text));
    this.on('cdata', (text) => this.#addSection(text));
    this.on('comment', (text) => this.#add(new Leaf(COMMENT, '#comment', text)));
    this.on('processinginstruction', ({ target, body }) => this.#addInstruction(target, body));
    this.on('doctype', refuseDoctype);
  }

  build(): Element {
    this.write(this.#source).close();
    return this.#document.documentElement ?? this.fail('no root element');
  }

  override fail(message: string): never {
    const start = this.#source.lastIndexOf('<', this.position - 1);
    const markup = this.#source.slice(start, start + 40);
    if (/^<!DOCTYPE/i.test(markup)) refuseDoctype();
    throw malformed(`the parser reports ${quote(message.replace(/\.$/, ''))}${markup && ` at ${quote(markup)}`}`);
  }

  /** Runs as each attribute is read, before saxes does any work on the whole tag. */
  #screenAttribute({ name, prefix, value }: Pick<SaxesAttributeNS, 'name' | 'prefix' | 'value'>): void {
    requireFewAttributes(++this.#attributesOnTag);
    requireFewNodes(++this.#attributes, this.#bounds, 'attributes');
    if (prefix === 'xmlns' || name === 'xmlns') requireShortDeclaration(name, value);
  }

  #open(tag: SaxesTagNS): void {
    this.#attributesOnTag = 0;
    const given = Object.values(tag.attributes);
    let namespaces = this.#namespacesByDepth.at(-1) ?? 0;
    for (const { uri, prefix, local, value } of given) {
      if (uri !== NS.xmlns) continue;
      namespaces++;
      // saxes has trimmed the name. Other readers do not, and that white space would escape the signature.
      tag.ns[prefix && local] = KNOWN_NAMESPACES.get(value) ?? value;
    }
    requireWithinLimits(this.#namespacesByDepth.push(namespaces), namespaces, this.#bounds);

    const attributes: Attr[] = [];
    // Canonical XML leaves this declaration out, and xml-crypto would write it.
    for (const each of given) if (each.name !== 'xmlns:xml') attributes.push(this.#attribute(each));
    this.#checkName(tag);
    const element = new Element(tag.name, tag.prefix, tag.local, this.resolve(tag.prefix), attributes, this.#parent);
    this.#useNamespace(element.namespaceURI);
    this.#passTag();
    this.#add(element);
    this.#parent = element;
  }

  #attribute(given: SaxesAttributeNS): Attr {
    this.#checkName(given);
    const { name, prefix, local, uri, value } = given;
    const namespace = prefix === '' ? uri : this.resolve(prefix);
    if (prefix !== '' && prefix !== 'xmlns') this.#useNamespace(namespace ?? null);
    return { name, prefix: prefix || null, localName: local, namespaceURI: namespace || null, value };
  }

  /** saxes checks only the start of the prefix. */
  #checkName({ name, prefix, local }: SaxesTagNS | SaxesAttributeNS): void {
    if (prefix !== '' && ONLY_INSIDE_A_NAME.test(local)) this.fail(`malformed name: ${name}`);
  }

  #useNamespace(uri: string | null): void {
    if (uri === null) return;
    this.#namespaceBudget.spend(uri);
    this.#nestingBudget.spend(uri.length, this.#namespacesByDepth.length);
  }

  #passTag(): void {
    this.#nestingBudget.spend(this.position - this.#lastTagEnd, this.#namespacesByDepth.length);
    this.#lastTagEnd = this.position;
  }

  #close(): void {
    this.#passTag();
    this.#namespacesByDepth.pop();
    if (this.#parent instanceof Element) this.#parent = this.#parent.parentNode;
  }

  #addText(text: string): void {
    if (text !== '' && this.#parent !== this.#document) this.#parent.appendChild(new Leaf(TEXT, '#text', text));
  }

  #addSection(text: string): void {
    requireFewNodes(++this.#nodes, this.#bounds);
    this.#addText(text);
  }

  #addInstruction(target: string, body: string): void {
    // saxes reads <?a?b?> as if it were <?a ?b?>.
    const before = this.#source.charAt(this.position - `${body}?>`.length - 1);
    if (body !== '' && !' \t\n'.includes(before)) this.fail('no white space after the target');
    this.#add(new Leaf(INSTRUCTION, target, body));
  }

  #add(node: Node): void {
    requireFewNodes(++this.#nodes, this.#bounds);
    this.#parent.appendChild(node);
  }
}
