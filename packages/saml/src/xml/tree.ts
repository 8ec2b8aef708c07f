import { quote, SamlError } from '../errors.ts';
import { NS } from '../names.ts';
import { ELEMENT, type Element, type Leaf, type Node, type Parent, TEXT } from './nodes.ts';

export function isElement(node: Node | Parent): node is Element {
  return node.nodeType === ELEMENT;
}

/** Text or CDATA. */
export function isText(node: Node): node is Leaf & { readonly nodeType: typeof TEXT } {
  return node.nodeType === TEXT;
}

export function isNamed(element: Element, namespace: string, name: string): boolean {
  return element.localName === name && element.namespaceURI === namespace;
}

export function elementsIn(parent: Element): Element[] {
  const found: Element[] = [];
  for (const node of parent.childNodes) if (isElement(node)) found.push(node);
  return found;
}

export function children(parent: Element | undefined, namespace: string, name: string): Element[] {
  const found: Element[] = [];
  if (parent)
    for (const node of parent.childNodes) if (isElement(node) && isNamed(node, namespace, name)) found.push(node);
  return found;
}

/** A child that may occur once. A second one is refused, since two readers might each pick another. */
export function optionalChild(parent: Element | undefined, namespace: string, name: string): Element | undefined {
  const found = children(parent, namespace, name);
  if (parent && found.length > 1) {
    throw new SamlError('element-repeated', `${quote(parent.tagName)} has more than one ${name}. Send only one.`);
  }
  return found[0];
}

export function requiredChild(parent: Element, namespace: string, name: string): Element {
  const child = optionalChild(parent, namespace, name);
  if (child) return child;
  throw new SamlError('element-missing', `${quote(parent.tagName)} has no ${name} in ${namespace}. Add one.`);
}

/** Visits an element and all below it in document order. A visitor that returns false skips what is below. */
export function walk(root: Element, visit: (element: Element) => unknown): void {
  if (visit(root) === false) return;
  for (const node of root.childNodes) if (isElement(node)) walk(node, visit);
}

/** All of a simple element's text. A comment or processing instruction in it cuts nothing off. */
export function readText(element: Element): string {
  let text = '';
  for (const node of element.childNodes) {
    if (isText(node)) text += node.data;
    else if (isElement(node)) {
      throw new SamlError('value-invalid', `${quote(element.tagName)} holds an element. It may hold only text.`);
    }
  }
  return text;
}

/** About how long a node is when it is written out. */
export function measureLength(node: Node): number {
  if (!isElement(node)) return node.nodeName.length + node.data.length;
  let length = node.tagName.length;
  for (const { name, value } of node.attributes) length += name.length + value.length;
  for (const child of node.childNodes) length += measureLength(child);
  return length;
}

/** The namespaces in scope at a node, by prefix. The default namespace has the prefix ''. */
export function namespacesAt(node: Parent): Map<string, string> {
  const scope = new Map<string, string>();
  for (let element = node; isElement(element); element = element.parentNode) {
    for (const { namespaceURI, name, value } of element.attributes) {
      const prefix = name.slice('xmlns:'.length);
      if (namespaceURI === NS.xmlns && !scope.has(prefix)) scope.set(prefix, value);
    }
  }
  return scope;
}
