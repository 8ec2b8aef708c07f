import { createReadStream, existsSync } from 'node:fs';
import { unescape as unescapeLeniently } from 'node:querystring';
import type { Readable } from 'node:stream';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { StileError } from '@stile/errors';
import { decodeText, fileError, shown } from '@stile/files';

/** Far above the gateway's own limits, so that those are the ones that get named. */
const MAX_BYTES = 32 * 1024 * 1024;
const REMEDY = 'Give the whole redirect URL, or the posted message as base64, a form body or XML.';

export interface Capture {
  /** A redirect's query as it was sent, or the value of a posted SAMLResponse or SAMLRequest field. */
  readonly binding: 'redirect' | 'post' | 'posted-request';
  readonly value: string;
  /** The other fields beside a posted request. */
  readonly form?: Readonly<Record<string, string>>;
  /** What had to be assumed to read it. */
  readonly note?: string;
}

export async function readCapture(argument: string | undefined): Promise<Capture> {
  if (argument === undefined || argument === '-') {
    if (process.stdin.isTTY) throw new StileError('input-missing', `There is no message to inspect. ${REMEDY}`);
    return parseCapture(await readAll(process.stdin), 'Standard input');
  }
  // No message is this short, nor ends in an extension without holding a query or markup.
  const isPath = !/[=<]/.test(argument) && (argument.length < 100 || /\.\w+$/.test(argument));
  if (!existsSync(argument) && (!isPath || argument.includes('://'))) {
    return parseCapture(Buffer.from(argument), 'The argument');
  }
  const bytes = await readAll(createReadStream(argument)).catch((cause) => {
    throw cause instanceof StileError ? cause : fileError(shown(argument), cause);
  });
  return parseCapture(bytes, shown(argument));
}

async function readAll(stream: Readable): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_BYTES) throw new StileError('input-too-large', `The input is too large to be a message. ${REMEDY}`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Finds the message in whatever a person copied: a URL, a log line, a form body, a page's source, base64 or XML. */
export function parseCapture(bytes: Buffer, source: string): Capture {
  const text = decodeText(bytes, source).trim();
  if (text.startsWith('<') && !/^<(?:!doctype html|html|body|form|input)\b/i.test(text)) return fromXml(bytes, text);

  // A terminal or a mail program may have broken a long line. Only a header starts a new one.
  const line = text
    .split(/[\r\n]/)
    .map((part) => (/^[\w-]+:\s/.test(part) ? `\n${part}` : part).replace(/^[ \t]+/, '').trimEnd())
    .join('');
  const { SAMLResponse, SAMLRequest, ...form } = readHtmlInputs(text);
  if (SAMLResponse !== undefined) return { binding: 'post', value: SAMLResponse };
  if (SAMLRequest !== undefined) return { binding: 'posted-request', value: SAMLRequest, form };
  const parameters = line.split(/[\s"]/).find((word) => /(?:^|[?&;'])SAMLRe(?:quest|sponse)=/.test(word));
  if (parameters !== undefined) return fromParameters(parameters.replace(/^'(.*)'$|^<(.*)>$/, '$1$2'));

  const labelled = /^SAMLRe(?:quest|sponse):?\s+(\S+)/m.exec(line)?.[1];
  const value = unescapeLeniently((labelled ?? line).replace(/^["']|["']$/g, '')).trim();
  if (!/^[\w+/\s]+={0,2}$/.test(value)) {
    throw new StileError('input-unrecognised', `${source} holds no SAML message. ${REMEDY}`);
  }
  const decoded = Buffer.from(value, 'base64');
  if (isSignedRequest(decoded)) return { binding: 'posted-request', value };
  return tryInflate(decoded)?.includes('<') || isRequest(decoded.toString())
    ? bareRequest(value)
    : { binding: 'post', value };
}

function readHtmlInputs(html: string): Record<string, string> {
  const tags = html.split('<').filter((tag) => /^input\s/i.test(tag));
  const readValue = (tag: string): string => unescapeHtml(/value=["']([^"']*)/.exec(tag)?.[1] ?? '');
  return Object.fromEntries(tags.map((tag) => [/name=["']?(\w+)/.exec(tag)?.[1] ?? '', readValue(tag)]));
}

/** Only the POST binding has the signature inside the XML. */
function isSignedRequest(bytes: Buffer): boolean {
  const xml = (tryInflate(bytes) ?? bytes).toString();
  return isRequest(xml) && /[<:]SignatureValue[\s>]/.test(xml);
}

function fromXml(bytes: Buffer, text: string): Capture {
  if (isSignedRequest(Buffer.from(text))) return { binding: 'posted-request', value: bytes.toString('base64') };
  return isRequest(text)
    ? bareRequest(deflateRawSync(bytes).toString('base64'))
    : { binding: 'post', value: bytes.toString('base64') };
}

function isRequest(xml: string): boolean {
  return /<[^?!][^\s>]*/.exec(xml)?.[0].endsWith('Request') ?? false;
}

function bareRequest(base64: string): Capture {
  const note = 'This is a request without its URL, and the signature is in the URL. Inspect the whole URL.';
  return { binding: 'redirect', value: `SAMLRequest=${encodeURIComponent(base64)}`, note };
}

function fromParameters(text: string): Capture {
  const [sent = ''] = text.replaceAll('&amp;', '&').split('#', 1);
  const isUrl = /^[^=]*\?/.test(sent);
  const query = isUrl ? sent.slice(sent.indexOf('?') + 1) : sent;
  const { SAMLRequest = '', ...form } = Object.fromEntries(new URLSearchParams(query.replaceAll('+', '%2B')));
  if (!isUrl && form.Signature === undefined && isSignedRequest(Buffer.from(SAMLRequest, 'base64'))) {
    return { binding: 'posted-request', value: SAMLRequest, form };
  }
  const posted = /(?:^|&)SAMLResponse=([^&]*)/.exec(query)?.[1];
  if (posted === undefined || isUrl) return { binding: 'redirect', value: query };
  const note = 'Each "+" was read as a plus. In a posted form it must be %2B, or the gateway reads a space.';
  return { binding: 'post', value: unescapeLeniently(posted), ...(posted.includes('+') && { note }) };
}

/** Only numeric references, since base64 has no character with a common name. */
function unescapeHtml(text: string): string {
  return text.replace(/&#(x[\da-f]{1,2}|\d{1,3});/gi, (_, digits) => String.fromCharCode(Number(`0${digits}`)));
}

function tryInflate(bytes: Buffer): Buffer | undefined {
  try {
    return inflateRawSync(bytes, { maxOutputLength: MAX_BYTES });
  } catch {
    return undefined;
  }
}
