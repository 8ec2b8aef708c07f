import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Federation } from '@stile/assurance';
import { StileError } from '@stile/errors';
import { decodeText, readTextFile, shown } from '@stile/files';
import { isWebUrl } from '@stile/saml';

export const UNREACHABLE = 'aggregate-unreachable';

const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];

export function isFileOrUrl(text: string): boolean {
  return /^[a-z][a-z\d+.-]+:/i.test(text) ? isFetchable(text) : text !== '';
}

/** The URL is published with the policy, so it cannot hold a secret. */
function isFetchable(url: string): boolean {
  return isWebUrl(url) && new URL(url).username === '' && new URL(url).password === '';
}

/** The text of a federation's aggregate, as yet unchecked. */
export async function readSource(federation: Federation, folder: string): Promise<string> {
  if (isWebUrl(federation.metadata)) return decodeText(await download(federation), federation.metadata);
  const file = resolve(folder, federation.metadata);
  requireWithinSize(readFileSize(file), federation);
  return readTextFile(file);
}

function readFileSize(file: string): number {
  try {
    return statSync(file).size;
  } catch {
    // Reading it will fail too, and say why.
    return 0;
  }
}

function requireWithinSize(bytes: number, { metadata, maxMegabytes }: Federation): void {
  if (bytes <= maxMegabytes * 1_000_000) return;
  throw new StileError(
    'aggregate-too-large',
    `${metadata} is larger than ${maxMegabytes} MB. If that is right, raise maxMegabytes.`,
  );
}

async function download(federation: Federation): Promise<Buffer> {
  const { metadata, timeoutSeconds } = federation;
  const request = new AbortController();
  const late = new Error(`it took more than ${timeoutSeconds}s, which is the federation's timeout`);
  const timer = setTimeout(() => request.abort(late), timeoutSeconds * 1000);
  try {
    const chunks: Uint8Array[] = [];
    let size = 0;
    // These are the bytes after decompression, whatever Content-Length claims.
    for await (const chunk of (await fetchWithRedirects(metadata, request.signal)).body ?? []) {
      size += chunk.length;
      requireWithinSize(size, federation);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks.splice(0));
  } catch (error) {
    if (error instanceof StileError) throw error;
    const message = `${metadata} cannot be fetched: ${describeCause(error)}. Check the URL and the network, and try again.`;
    throw new StileError(UNREACHABLE, message, { cause: error });
  } finally {
    clearTimeout(timer);
    request.abort();
  }
}

async function fetchWithRedirects(url: string, signal: AbortSignal, redirects = 0): Promise<Response> {
  const headers = { accept: 'application/samlmetadata+xml, application/xml;q=0.9, */*;q=0.1', 'user-agent': 'Stile' };
  const response = await fetch(url, { signal, headers, redirect: 'manual' });
  if (response.status === 200) return response;
  await response.body?.cancel();

  const location = response.headers.get('location');
  if (location === null || !REDIRECTS.includes(response.status)) {
    throw new Error(`the server answered with status ${response.status}`);
  }
  if (redirects === MAX_REDIRECTS) throw new Error(`it redirects more than ${MAX_REDIRECTS} times`);
  const next = new URL(location, url);
  if (!isFetchable(next.href) || (new URL(url).protocol === 'https:' && next.protocol !== 'https:')) {
    throw new Error(`it redirects to ${shown(location)}, which Stile does not follow`);
  }
  return fetchWithRedirects(next.href, signal, redirects + 1);
}

/** fetch says only "fetch failed", and keeps the reason in its cause. */
function describeCause(error: unknown): string {
  const { cause, message, code } = error as NodeJS.ErrnoException;
  return cause instanceof Error ? describeCause(cause) : message || (code ?? 'the connection failed');
}
