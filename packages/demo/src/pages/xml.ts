import { type Html, html } from '@stile/pages';
import type { Element } from '@xmldom/xmldom';
import { parseXml } from '../saml/samlify.ts';

const WIDTH = 110;

function startTag(element: Element, indent: string): Html {
  const attributes = Array.from(element.attributes);
  const length = attributes.reduce((sum, { name, value }) => sum + name.length + value.length + 4, indent.length);
  const gap = attributes.length > 1 && length + element.tagName.length > WIDTH ? `\n${indent}    ` : ' ';
  const shown = attributes.map(({ name, value }) => html`${gap}<i>${name}="</i>${value}<i>"</i>`);
  return html`<b>&lt;${element.tagName}</b>${shown}`;
}

function show(element: Element, indent: string): Html {
  const children = Array.from(element.children);
  const text = element.textContent ?? '';
  const start = html`${indent}${startTag(element, indent)}`;
  if (children.length === 0 && text === '') return html`${start}<b>/&gt;</b>`;
  const inner =
    children.length === 0 ? text : [children.map((child) => ['\n', show(child, `${indent}  `)]), '\n', indent];
  return html`${start}<b>&gt;</b>${inner}<b>&lt;/${element.tagName}&gt;</b>`;
}

/** For reading only: the added white space breaks a signature. */
export function indentedXml(xml: string): Html {
  return html`<pre class="source">${show(parseXml(xml), '')}</pre>`;
}
