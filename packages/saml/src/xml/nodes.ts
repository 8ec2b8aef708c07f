// The part of the DOM that Stile's readers and xml-crypto's canonicaliser use. A full DOM costs several times as much to build.
// xml-crypto does not promise to use no more than this, so its version is pinned.
import type { NS } from '../names.ts';

export const ELEMENT = 1;
export const TEXT = 3;
export const INSTRUCTION = 7;
export const COMMENT = 8;
const DOCUMENT = 9;

export type Node = Element | Leaf;
export type Parent = Element | Document;
type Optional = string | null | undefined;

export interface Attr {
  readonly name: string;
  readonly prefix: string | null;
  readonly localName: string;
  readonly namespaceURI: string | null;
  readonly value: string;
}

abstract class Branch {
  readonly childNodes: Node[] = [];

  appendChild(child: Node): void {
    this.childNodes.push(child);
  }

  removeChild(child: Node): void {
    const index = this.childNodes.indexOf(child);
    if (index < 0) throw new TypeError(`${child.nodeName} is not a child of this node.`);
    this.childNodes.splice(index, 1);
  }
}

export class Document extends Branch {
  readonly nodeType = DOCUMENT;
  readonly nodeName = '#document';

  get documentElement(): Element | undefined {
    return this.childNodes.find((node) => node.nodeType === ELEMENT);
  }
}

const NO_CHILDREN: readonly Node[] = Object.freeze([]);

/** Text or CDATA, a comment, or a processing instruction, whose name is its target. */
export class Leaf {
  readonly nodeType: typeof TEXT | typeof COMMENT | typeof INSTRUCTION;
  readonly nodeName: string;
  readonly data: string;

  constructor(nodeType: Leaf['nodeType'], nodeName: string, data: string) {
    this.nodeType = nodeType;
    this.nodeName = nodeName;
    this.data = data;
  }

  get nodeValue(): string {
    return this.data;
  }

  get target(): string {
    return this.nodeName;
  }

  get childNodes(): readonly Node[] {
    return NO_CHILDREN;
  }

  /** xml-crypto recognises a node by this method and the next. As in the DOM, a leaf refuses both. */
  appendChild(): never {
    throw new TypeError(`${this.nodeName} cannot have children.`);
  }

  removeChild(): never {
    return this.appendChild();
  }
}

export class Element extends Branch {
  readonly nodeType = ELEMENT;
  readonly tagName: string;
  readonly prefix: string | null;
  readonly localName: string;
  readonly namespaceURI: string | null;
  /** Namespace declarations are among them. */
  readonly attributes: Attr[];
  readonly parentNode: Parent;
  readonly ownerDocument: Document;

  constructor(
    tagName: string,
    prefix: Optional,
    localName: string,
    namespace: Optional,
    attributes: Attr[],
    parent: Parent,
  ) {
    super();
    this.tagName = tagName;
    this.prefix = prefix || null;
    this.localName = localName;
    this.namespaceURI = namespace || null;
    this.attributes = attributes;
    this.parentNode = parent;
    this.ownerDocument = parent instanceof Element ? parent.ownerDocument : parent;
  }

  get nodeName(): string {
    return this.tagName;
  }

  get textContent(): string {
    return this.childNodes
      .map((node) => (node.nodeType === ELEMENT ? node.textContent : node.nodeType === TEXT ? node.data : ''))
      .join('');
  }

  getElementsByTagNameNS(namespace: string, localName: string): Element[] {
    return this.childNodes.flatMap((node) => {
      if (node.nodeType !== ELEMENT) return [];
      const below = node.getElementsByTagNameNS(namespace, localName);
      return node.localName === localName && node.namespaceURI === namespace ? [node, ...below] : below;
    });
  }

  getAttributeNode(name: string): Attr | undefined {
    for (const attribute of this.attributes) if (attribute.name === name) return attribute;
    return undefined;
  }

  hasAttribute(name: string): boolean {
    return this.getAttributeNode(name) !== undefined;
  }

  getAttributeNS(namespace: string, localName: string): string | undefined {
    for (const attribute of this.attributes) {
      if (attribute.localName === localName && attribute.namespaceURI === namespace) return attribute.value;
    }
    return undefined;
  }

  hasAttributeNS(namespace: string, localName: string): boolean {
    return this.getAttributeNS(namespace, localName) !== undefined;
  }

  /** How xml-crypto hands an element what it inherits. It never names one that the element has. */
  setAttributeNS(namespaceURI: typeof NS.xml | typeof NS.xmlns, name: string, value: string): void {
    const colon = name.indexOf(':');
    const prefix = colon < 0 ? null : name.slice(0, colon);
    if (!this.hasAttribute(name)) {
      this.attributes.push({ name, prefix, localName: name.slice(colon + 1), namespaceURI, value });
    }
  }

  /** A copy with attributes of its own. The children are shared, since xml-crypto changes only the attributes. */
  cloneNode(): Element {
    const { tagName, prefix, localName, namespaceURI } = this;
    const copy = new Element(tagName, prefix, localName, namespaceURI, [...this.attributes], this.parentNode);
    for (const child of this.childNodes) copy.appendChild(child);
    return copy;
  }
}
