import { isIPv4 } from 'node:net';

export const NOT_A_BASE_URL =
  'is not a base URL. Write https://HOST, with a port and a plain path if need be. Plain http is for loopback only.';

/** Takes a host as `URL` writes it. */
export function isLoopback(hostname: string): boolean {
  return isIPv4(hostname) ? hostname.startsWith('127.') : /^(\[::1\]|(.+\.)?localhost)$/.test(hostname);
}

/** The URL in its normal form and without a closing slash, if it can be a base URL. */
export function parseBaseUrl(text: string): string | undefined {
  if (!/^https?:\/\/[^\s?#@\\]+$/i.test(text) || !URL.canParse(text)) return undefined;
  const { protocol, hostname, port, origin, pathname } = new URL(text);
  if (protocol === 'http:' && !isLoopback(hostname)) return undefined;
  // The path becomes a route prefix and a cookie path, where other characters have meanings of their own.
  const isPlain = /^(\/[\w.~-]+)*\/*$/.test(pathname) && /^([\w.-]+|\[.+\])$/.test(hostname) && port !== '0';
  return isPlain ? origin + pathname.replace(/\/+$/, '') : undefined;
}

/** The text, if secrets may be sent to it. Credentials in the URL would end up wherever the URL is shown. */
export function parseServiceUrl(text: string): string | undefined {
  if (!/^https?:\/\/[^\s#@\\]+$/i.test(text) || !URL.canParse(text)) return undefined;
  const { protocol, hostname } = new URL(text);
  return protocol === 'https:' || isLoopback(hostname) ? text : undefined;
}

/** The text, if it is a URL with one of these schemes. */
export function urlWithScheme(text: string, schemes: RegExp): string | undefined {
  return schemes.test(text) && !/\s/.test(text) && URL.canParse(text) ? text : undefined;
}
