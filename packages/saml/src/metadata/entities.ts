import type { Element } from '@xmldom/xmldom';
import { quote, SamlError } from '../errors.ts';
import { NS } from '../names.ts';
import { parseXml } from '../xml/parse.ts';
import { children, elementsIn, isElement, isNamed } from '../xml/tree.ts';
import { required, timeAttribute, tokenAttribute } from '../xml/values.ts';

const MAX_DEPTH = 64;

/** Every EntityDescriptor in a metadata document, in order. No signature is checked: the operator vouches for the text. */
export function entitiesIn(text: string): Element[] {
  if (/^\s*(<!doctype html|<html)/i.test(text)) throw notMetadata('a web page');
  if (!/^\s*</.test(text)) throw notMetadata(text.trim() === '' ? 'an empty file' : 'not XML');
  const root = parseXml(text, { maxDepth: MAX_DEPTH });
  if (!isEntity(root) && !isGroup(root)) {
    throw notMetadata(`a ${quote(root.localName ?? '')} element in the namespace ${quote(root.namespaceURI ?? '')}`);
  }
  return entitiesUnder(root);
}

function notMetadata(what: string): SamlError {
  const wanted = `an EntityDescriptor or EntitiesDescriptor in ${NS.metadata}`;
  return new SamlError('metadata-invalid', `This is ${what}. Save the SAML metadata itself: ${wanted}.`);
}

function entitiesUnder(element: Element): Element[] {
  if (isEntity(element)) return [element];
  return isGroup(element) ? elementsIn(element).flatMap(entitiesUnder) : [];
}

function isEntity(element: Element): boolean {
  return isNamed(element, NS.metadata, 'EntityDescriptor');
}

function isGroup(element: Element): boolean {
  return isNamed(element, NS.metadata, 'EntitiesDescriptor');
}

export function entityIdOf(entity: Element): string {
  return required(tokenAttribute, entity, 'entityID');
}

/** An entity's first SAML 2.0 role of one kind. Keys and endpoints of its other roles mean nothing for this one. */
export function roleOf(entity: Element, name: 'SPSSODescriptor' | 'IDPSSODescriptor'): Element | undefined {
  return children(entity, NS.metadata, name).find((role) =>
    tokenAttribute(role, 'protocolSupportEnumeration')?.split(/\s+/).includes(NS.protocol),
  );
}

/** The element, then each that encloses it. */
export function lineageOf(element: Element): Element[] {
  return isElement(element.parentNode) ? [element, ...lineageOf(element.parentNode)] : [element];
}

/** Metadata 2.3: a validUntil also binds everything inside its element. */
export function validUntilOf(role: Element): number | undefined {
  const ends = lineageOf(role).flatMap((element) => timeAttribute(element, 'validUntil') ?? []);
  return ends.length === 0 ? undefined : Math.min(...ends);
}

export function extensionsOf(element: Element, namespace: string, name: string): Element[] {
  return children(element, NS.metadata, 'Extensions').flatMap((extensions) => children(extensions, namespace, name));
}

/** The role's endpoints of one binding that a browser can safely be sent to. */
export function endpointsOf(role: Element, name: string, binding: string): { element: Element; url: string }[] {
  return children(role, NS.metadata, name)
    .filter((element) => tokenAttribute(element, 'Binding') === binding)
    .map((element) => ({ element, url: tokenAttribute(element, 'Location') ?? '' }))
    .filter(({ url }) => isWebUrl(url));
}

/** Anything else, such as `javascript:`, must never become a form's action or a redirect. */
export function isWebUrl(text: string): boolean {
  return /^https?:\/\/[^/\s\p{Cc}][^\s\p{Cc}]*$/iu.test(text) && URL.canParse(text);
}
