/** Markup that is safe to send. Only the `html` tag makes it, so a plain string is always escaped. */
class Html {
  readonly #markup: string;

  constructor(markup: string) {
    this.#markup = markup;
  }

  toString(): string {
    return this.#markup;
  }
}

export type { Html };

/** `false` and `undefined` show nothing, so that `condition && html`…`` reads well. */
export type Content = Html | string | number | false | undefined | readonly Content[];

const REFERENCES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
  // An HTML parser turns a literal CR into LF, and cannot carry NUL at all.
  '\r': '&#13;',
  '\0': '\uFFFD',
};

function render(content: Content): string {
  if (content === undefined || content === false) return '';
  if (content instanceof Html) return content.toString();
  if (typeof content === 'object') return content.map(render).join('');
  return String(content).replace(/[&<>"'\r\0]/g, (character) => REFERENCES[character] ?? character);
}

const unindented = new WeakMap<TemplateStringsArray, readonly string[]>();

function withoutIndentation(template: TemplateStringsArray): readonly string[] {
  let parts = unindented.get(template);
  if (parts === undefined) {
    parts = template.map((part) => part.replace(/\n\s+/g, '\n'));
    unindented.set(template, parts);
  }
  return parts;
}

/** Escapes every value, for element content and quoted attributes. A URL from outside also needs `safeUrl`. */
export function html(template: TemplateStringsArray, ...values: readonly Content[]): Html {
  return new Html(withoutIndentation(template).reduce((markup, part, i) => markup + render(values[i - 1]) + part));
}

/** The URL if it is relative, http(s) or mailto, and otherwise a dead one: escaping does not stop `javascript:`. */
export function safeUrl(url: string): string {
  const base = 'https://relative.invalid';
  return URL.canParse(url, base) && /^(https?|mailto):$/.test(new URL(url, base).protocol) ? url : 'about:invalid';
}
