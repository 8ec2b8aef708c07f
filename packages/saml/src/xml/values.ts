import { quote, SamlError } from '../errors.ts';
import { trimSpace } from './characters.ts';
import type { Element } from './nodes.ts';
import { readText } from './tree.ts';

const DATE_TIME = /^(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)(?:\.(\d+))?(Z|[+-](?:0\d|1[0-4]):\d\d)?$/;
const LAST_TIME = Date.parse('9999-12-31T23:59:59Z');

/** An attribute without a namespace, exactly as sent. */
export function stringAttribute(element: Element | undefined, name: string): string | undefined {
  return element?.getAttributeNode(name)?.value;
}

/** A URI, ID or other token: XML Schema ignores the white space around it. */
export function tokenAttribute(element: Element | undefined, name: string): string | undefined {
  const value = stringAttribute(element, name);
  return value === undefined ? undefined : trimSpace(value);
}

export function readToken(element: Element): string {
  return trimSpace(readText(element));
}

/** Reads an attribute with one of this file's readers, and refuses its absence. */
export function required<T>(
  read: (element: Element, name: string) => T | undefined,
  element: Element,
  name: string,
): T {
  const value = read(element, name);
  if (value !== undefined && value !== '') return value;
  throw new SamlError('attribute-missing', `${quote(element.tagName)} has no ${name}. Add it.`);
}

export function booleanAttribute(element: Element | undefined, name: string): boolean | undefined {
  return typedAttribute(element, name, 'true, false, 1 or 0', (text) =>
    /^(?:true|false|1|0)$/.test(text) ? text === 'true' || text === '1' : undefined,
  );
}

/** A non-negative integer. One too large for an event's 32 bits reads as the largest that fits. */
export function countAttribute(element: Element | undefined, name: string): number | undefined {
  return typedAttribute(element, name, 'a whole number, 0 or more', (text) =>
    /^(?:\+?\d+|-0+)$/.test(text) ? Math.min(Math.abs(Number(text)), 2 ** 31 - 1) : undefined,
  );
}

/** Epoch milliseconds. A time without a zone is UTC (Core 1.3.3). */
export function timeAttribute(element: Element | undefined, name: string): number | undefined {
  return typedAttribute(element, name, 'a time such as 2030-01-31T12:00:00Z', parseTime);
}

function parseTime(text: string): number | undefined {
  // Java writes "never" with a year of nine digits.
  if (/^[1-9]\d{4,}-/.test(text)) return parseTime(text.replace(/^\d+/, '2000')) && LAST_TIME;
  const [, date, clock, fraction = '', zone = 'Z'] = DATE_TIME.exec(text) ?? [];
  if (date === undefined) return undefined;
  const time = Date.parse(`${date}T${clock}.${fraction.padEnd(3, '0').slice(0, 3)}${zone}`);
  // Date.parse would turn 30 February into March.
  const dayExists = new Date(date).getUTCDate() === Number(date.slice(-2));
  return dayExists && !Number.isNaN(time) ? Math.min(time, LAST_TIME) : undefined;
}

function typedAttribute<T>(
  element: Element | undefined,
  name: string,
  wanted: string,
  parse: (text: string) => T | undefined,
): T | undefined {
  const text = tokenAttribute(element, name);
  if (text === undefined) return undefined;
  const value = parse(text);
  if (value !== undefined) return value;
  throw new SamlError('value-invalid', `${name} is ${quote(text)}. It must be ${wanted}.`);
}
