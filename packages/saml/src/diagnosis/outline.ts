import { responseBounds } from '../bindings/post.ts';
import { defined } from '../message.ts';
import { NS } from '../names.ts';
import type { Limits } from '../types.ts';
import type { Element } from '../xml/nodes.ts';
import { parseXml } from '../xml/parse.ts';
import { children } from '../xml/tree.ts';
import { tokenAttribute } from '../xml/values.ts';

/** What a message claims about itself, unverified: for showing to a person, never for deciding. */
export interface Outline {
  readonly type: string;
  readonly id?: string;
  readonly issuer?: string;
  readonly issueInstant?: string;
  readonly destination?: string;
  readonly inResponseTo?: string;
  /** The first one, unless the assertion is encrypted. */
  readonly audience?: string;
}

export function outline(xml: string, limits: Limits): Outline {
  const root = parseXml(xml, responseBounds(limits));
  const readIssuer = (element: Element | undefined): string | undefined =>
    children(element, NS.assertion, 'Issuer')[0]?.textContent.trim();
  return defined({
    type: root.localName,
    id: tokenAttribute(root, 'ID'),
    issuer: readIssuer(root) ?? readIssuer(children(root, NS.assertion, 'Assertion')[0]),
    issueInstant: tokenAttribute(root, 'IssueInstant'),
    destination: tokenAttribute(root, 'Destination'),
    inResponseTo: tokenAttribute(root, 'InResponseTo'),
    audience: root.getElementsByTagNameNS(NS.assertion, 'Audience')[0]?.textContent.trim(),
  });
}
