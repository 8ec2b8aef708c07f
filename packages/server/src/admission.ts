// Admission control. A request takes a slot while the server works on it, and memory while its body is held.
import type { IncomingMessage } from 'node:http';
import type { Settings } from '@stile/config';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';

const KIB = 1024;
/** What a connection and its request cost beside their bytes. It also bounds how many can wait. */
const OVERHEAD_BYTES = 16 * KIB;
const BYTES_PER_SLOT = 64 * KIB;
const MIN_BODY_MEMORY = 64 * KIB * KIB;

export interface RequestTimeouts {
  readonly requestTimeout: number;
  readonly headersTimeout: number;
  readonly connectionsCheckingInterval: number;
}

/**
 * Node's options for a request that must arrive whole within this time. Node looks for late requests only at an interval,
 * and swaps the two limits if that of the headers is the longer. Fastify needs `requestTimeout` among its own options too.
 */
export function requestTimeouts(limitMs = 30_000): RequestTimeouts {
  return { requestTimeout: limitMs, headersTimeout: limitMs, connectionsCheckingInterval: Math.ceil(limitMs / 60) };
}

type Limits = Pick<Settings['limits'], 'concurrentRequests' | 'formBytes'>;

/**
 * Counts the requests in progress. A slow client never holds a slot: a request gives its slot up while its body
 * arrives, and as soon as its reply is made. When bodies take too much memory, the one that has waited longest is dropped.
 */
export class Admission {
  readonly #slots = new Map<FastifyRequest, (() => void) | undefined>();
  readonly #bodyBytes = new Map<FastifyRequest, number>();
  /** Oldest first. */
  readonly #arriving = new Set<FastifyRequest>();
  #freeBytes: number;

  /** `isExempt` selects the routes that authenticate their caller before they read a body. Those bodies are not counted. */
  constructor(app: FastifyInstance, limits: Limits, isExempt?: (request: FastifyRequest) => boolean) {
    this.#freeBytes = Math.max(MIN_BODY_MEMORY, limits.concurrentRequests * BYTES_PER_SLOT, 4 * limits.formBytes);
    app.addHook('preParsing', (request, reply, _payload, done) => {
      if (hasBody(request.raw)) {
        this.release(request);
        if (!isExempt?.(request)) this.#watchBody(request, reply);
      }
      done();
    });
    // Not only on 'close': a reply that waits behind another on its connection never closes if the client goes.
    app.addHook('onSend', (request, _reply, _payload, done) => {
      this.release(request);
      done();
    });
  }

  get inProgress(): number {
    return this.#slots.size;
  }

  holds(request: FastifyRequest): boolean {
    return this.#slots.has(request);
  }

  take(request: FastifyRequest, reply: FastifyReply, onRelease?: () => void): void {
    this.#slots.set(request, onRelease);
    reply.raw.once('close', () => this.release(request));
  }

  release(request: FastifyRequest): void {
    this.#slots.get(request)?.();
    this.#slots.delete(request);
    this.#freeBytes += this.#bodyBytes.get(request) ?? 0;
    this.#bodyBytes.delete(request);
    this.#arriving.delete(request);
  }

  #watchBody(request: FastifyRequest, reply: FastifyReply): void {
    const { raw } = request;
    this.#arriving.add(request);
    reply.raw.once('close', () => this.release(request));
    // Paused, so that listening loses no data before the body's parser is ready.
    raw.pause().on('data', (chunk: Buffer) => this.#charge(request, chunk.length));
    raw.once('end', () => this.#arriving.delete(request));
    this.#charge(
      request,
      raw.rawHeaders.reduce((sum, text) => sum + text.length, OVERHEAD_BYTES + request.url.length),
    );
  }

  #charge(request: FastifyRequest, bytes: number): void {
    if (!this.#arriving.has(request)) return;
    this.#bodyBytes.set(request, (this.#bodyBytes.get(request) ?? 0) + bytes);
    this.#freeBytes -= bytes;
    for (const oldest of this.#arriving) {
      if (this.#freeBytes >= 0) return;
      this.release(oldest);
      oldest.raw.socket.destroy();
    }
  }
}

export function hasBody({ headers }: Pick<IncomingMessage, 'headers'>): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}
