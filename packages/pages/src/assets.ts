import { createHash } from 'node:crypto';
import { LOGO } from './icons.ts';
import { STYLES } from './styles.ts';

export interface Asset {
  /** Under the base path. */
  readonly path: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
}

const CONTENT_TYPES = { css: 'text/css; charset=utf-8', svg: 'image/svg+xml; charset=utf-8' } as const;

/** The path holds a hash of the content, so that a browser can cache the file for ever. */
export function asset(name: string, extension: keyof typeof CONTENT_TYPES, body: string): Asset {
  const hash = createHash('sha256').update(body).digest('hex').slice(0, 12);
  return {
    path: `/assets/${name}-${hash}.${extension}`,
    headers: {
      'content-type': CONTENT_TYPES[extension],
      'cache-control': 'public, max-age=31536000, immutable',
      'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
      'x-content-type-options': 'nosniff',
    },
    body,
  };
}

export const STYLESHEET = asset('stile', 'css', STYLES);
export const FAVICON = asset('icon', 'svg', LOGO.toString());
export const ASSETS: readonly Asset[] = [STYLESHEET, FAVICON];
