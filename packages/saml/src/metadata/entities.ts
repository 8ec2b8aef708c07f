import { quote, SamlError } from '../errors.ts';
import { NS } from '../names.ts';
import type { Element } from '../xml/nodes.ts';
import { parseXml } from '../xml/parse.ts';
import { children, elementsIn, isElement, isNamed } from '../xml/tree.ts';
import { required, tokenAttribute } from '../xml/values.ts';

export const MAX_DEPTH = 64;

/** Every EntityDescriptor in a metadata document, in order. No signature is checked: the operator vouches for the text. */
export function entitiesIn(text: string): Element[] {
  return entitiesUnder(parseMetadata(text));
}

/** Recognises files that people save as metadata by mistake, to give a clearer error than the parser's. */
export function requireXml(text: string): void {
  if (/^\s*(<\?xml[^>]*>\s*)?(<!doctype html|<html)/i.test(text)) throw notMetadata('a web page');
  if (!/^\s*</.test(text)) throw notMetadata(text.trim() === '' ? 'an empty file' : 'not XML');
}

/** Gives the root, which is an entity or a group of them. */
export function parseMetadata(text: string, maxNodes?: number): Element {
  requireXml(text);
  const root = parseXml(text, { maxDepth: MAX_DEPTH, maxNodes });
  if (!isEntity(root) && !isGroup(root)) {
    throw notMetadata(`a ${quote(root.localName)} element in the namespace ${quote(root.namespaceURI ?? '')}`);
  }
  return root;
}

function notMetadata(what: string): SamlError {
  const wanted = `an EntityDescriptor or EntitiesDescriptor in ${NS.metadata}`;
  return new SamlError('metadata-invalid', `This is ${what}. Save the SAML metadata itself: ${wanted}.`);
}

function entitiesUnder(element: Element): Element[] {
  if (isEntity(element)) return [element];
  return isGroup(element) ? elementsIn(element).flatMap(entitiesUnder) : [];
}

export function isEntity(element: Element): boolean {
  return isNamed(element, NS.metadata, 'EntityDescriptor');
}

export function isGroup(element: Element): boolean {
  return isNamed(element, NS.metadata, 'EntitiesDescriptor');
}

export function readEntityId(entity: Element): string {
  return required(tokenAttribute, entity, 'entityID');
}

/** An entity's first SAML 2.0 role of one kind. Keys and endpoints of its other roles mean nothing for this one. */
export function findRoleDescriptor(entity: Element, name: 'SPSSODescriptor' | 'IDPSSODescriptor'): Element | undefined {
  return children(entity, NS.metadata, name).find((role) =>
    tokenAttribute(role, 'protocolSupportEnumeration')?.split(/\s+/).includes(NS.protocol),
  );
}

/** The elements around this one, innermost first. */
export function listAncestors({ parentNode }: Element): Element[] {
  return isElement(parentNode) ? [parentNode, ...listAncestors(parentNode)] : [];
}

export function findExtensions(element: Element, namespace: string, name: string): Element[] {
  return children(element, NS.metadata, 'Extensions').flatMap((extensions) => children(extensions, namespace, name));
}

export function collapsedText(element: Element): string {
  return element.textContent.replace(/[ \t\r\n]+/g, ' ').trim();
}

/** The role's endpoints of one binding that a browser can safely be sent to. */
export function readEndpoints(role: Element, name: string, binding: string): { element: Element; url: string }[] {
  return children(role, NS.metadata, name)
    .filter((element) => tokenAttribute(element, 'Binding') === binding)
    .map((element) => ({ element, url: tokenAttribute(element, 'Location') ?? '' }))
    .filter(({ url }) => isWebUrl(url));
}

/** Anything else, such as `javascript:`, must never become a form's action or a redirect. */
export function isWebUrl(text: string): boolean {
  return /^https?:\/\/[^/\s\p{Cc}][^\s\p{Cc}]*$/iu.test(text) && URL.canParse(text);
}
