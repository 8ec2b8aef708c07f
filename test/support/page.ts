import type { IncomingHttpHeaders } from 'node:http';
import { type HTMLElement, parse } from 'node-html-parser';

export interface Submission {
  readonly action: string;
  readonly fields: Readonly<Record<string, string>>;
}

export class Page {
  readonly url: string;
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
  #document?: HTMLElement;

  constructor(url: string, status: number, headers: IncomingHttpHeaders, body: string) {
    this.url = url;
    this.status = status;
    this.headers = headers;
    this.body = body;
  }

  all(selector: string): HTMLElement[] {
    this.#document ??= parse(this.body, { blockTextElements: { script: false, style: false } });
    return this.#document.querySelectorAll(selector);
  }

  has(selector: string): boolean {
    return this.all(selector).length > 0;
  }

  /** What a reader sees. */
  get text(): string {
    return (this.all('body')[0]?.structuredText ?? this.body).replace(/\s+/g, ' ').trim();
  }

  get location(): string | undefined {
    const { location } = this.headers;
    return location !== undefined && this.status >= 300 && this.status < 400 ? this.#resolve(location) : undefined;
  }

  get refresh(): { readonly seconds: number; readonly url: string } | undefined {
    const meta = () => (/http-equiv/i.test(this.body) ? this.all('meta[http-equiv=refresh i]')[0] : undefined);
    const rule = this.headers.refresh ?? meta()?.getAttribute('content');
    const match = /^(\d+)(?:\s*;\s*url=(.+))?$/i.exec(String(rule));
    return match ? { seconds: Number(match[1]), url: this.#resolve(match[2] ?? '') } : undefined;
  }

  /** Which step of a login this is, by the names that the pages promise. */
  get kind(): 'redirect' | 'error' | 'hand-over' | 'prompt' | 'chooser' | 'wait' | 'other' {
    if (this.location) return 'redirect';
    if (this.has('input[name=SAMLResponse]')) return 'hand-over';
    if (this.has('input[name=code]')) return 'prompt';
    if (this.has('button[name=token]')) return 'chooser';
    if (this.status >= 400) return 'error';
    return this.refresh ? 'wait' : 'other';
  }

  /** What a browser posts from the form that holds this control: the hidden fields, and the control itself. */
  fill(name: string, value?: string): Submission {
    const controls = this.all(`form [name=${name}]`);
    const control = controls.find((candidate) => candidate.getAttribute('value') === value) ?? controls[0];
    const form = control?.closest('form');
    if (!control || !form) throw new Error(`Expected a form with "${name}", but got ${this}`);
    const hidden = form
      .querySelectorAll('input[type=hidden]')
      .map((input) => [input.getAttribute('name'), input.getAttribute('value') ?? '']);
    return {
      action: this.#resolve(control.getAttribute('formaction') ?? form.getAttribute('action') ?? ''),
      fields: { ...Object.fromEntries(hidden), [name]: value ?? control.getAttribute('value') ?? '' },
    };
  }

  toString(): string {
    return `${this.status} at ${this.url.slice(0, 100)}: ${this.location ?? this.text}`;
  }

  #resolve(url: string): string {
    return new URL(url, this.url).href;
  }
}
