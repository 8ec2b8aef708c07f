import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/index.ts';

/** A page of the docs, as a source of configuration. A snippet's name follows the language on its opening fence. */
export class Guide {
  readonly #path: string;
  readonly #text: string;
  readonly #snippets: Map<string, string>;
  readonly #used = new Set<string>();

  constructor(page: string) {
    this.#path = `docs/guides/${page}.md`;
    this.#text = readFileSync(join(ROOT, this.#path), 'utf8');
    const blocks = [...this.#text.matchAll(/^```\w* ?(.*)\n([\s\S]*?)^```$/gm)];
    this.#snippets = new Map(blocks.map(([, name = '', body = '']) => [name, body]));
    if (this.#snippets.size < blocks.length) throw new Error(`Give each snippet in ${this.#path} a name of its own.`);
  }

  snippet(name: string): string {
    const body = this.#snippets.get(name);
    if (body === undefined) throw new Error(`${this.#path} has no snippet named ${name}.`);
    this.#used.add(name);
    return body;
  }

  edit(name: string, from: string, to: string): void {
    this.#snippets.set(name, edited(this.snippet(name), from, to));
  }

  get unusedSnippets(): string[] {
    return [...this.#snippets.keys()].filter((name) => !this.#used.has(name));
  }

  /** The code spans in the table row that has this first cell. */
  quotesIn(row: string): string[] {
    const line = this.#text.split('\n').find((candidate) => candidate.split('|')[1]?.trim() === row) ?? '';
    const quotes = [...line.matchAll(/`([^`]+)`/g)].map(([, quote = '']) => quote);
    if (quotes.length === 0) throw new Error(`${this.#path} quotes nothing in a row "${row}".`);
    return quotes;
  }
}

/** A variation on a snippet, which must not go unnoticed if the snippet changes. */
export function edited(snippet: string, from: string, to: string): string {
  if (!snippet.includes(from)) throw new Error(`Expected ${from} in:\n${snippet}`);
  return snippet.replace(from, to);
}
