import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import type { Server } from './server.ts';

const KINDS = ['unspecified', 'internal', 'server', 'client', 'producer', 'consumer'];

type Attributes = Record<string, unknown>;

export interface Span {
  readonly name: string;
  readonly kind: string;
  readonly traceId: string;
  readonly spanId: string;
  readonly parentSpanId?: string;
  readonly attributes: Attributes;
  readonly resource: Attributes;
}

function attributesOf(list: readonly { key: string; value: object }[] = []): Attributes {
  return Object.fromEntries(list.map(({ key, value }) => [key, Object.values(value)[0]]));
}

/** Takes OTLP over HTTP on loopback, and reads it if it is JSON. */
export class Collector {
  readonly received: { readonly path: string; readonly headers: Attributes; readonly body: Buffer }[] = [];
  /** Takes requests, and never answers them. */
  isHung = false;
  readonly #server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (body) this.received.push({ path: request.url ?? '', headers: request.headers, body });
    if (!this.isHung) response.end();
  });

  static async open(): Promise<Collector> {
    const collector = new Collector();
    await once(collector.#server.listen(0, '127.0.0.1'), 'listening');
    return collector;
  }

  get url(): string {
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  get spans(): Span[] {
    return this.#json('/v1/traces')
      .flatMap(({ resourceSpans }) => resourceSpans)
      .flatMap(({ resource, scopeSpans }) =>
        scopeSpans
          .flatMap(({ spans }: { spans: unknown[] }) => spans)
          .map((span: { kind: number; attributes: [] }) => ({
            ...span,
            kind: KINDS[span.kind],
            attributes: attributesOf(span.attributes),
            resource: attributesOf(resource.attributes),
          })),
      );
  }

  get metricNames(): Set<string> {
    const scopes = this.#json('/v1/metrics')
      .flatMap(({ resourceMetrics }) => resourceMetrics)
      .flatMap(({ scopeMetrics }) => scopeMetrics);
    return new Set(scopes.flatMap(({ metrics }) => metrics).map(({ name }) => name));
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  #json(wanted: string) {
    return this.received.filter(({ path }) => path === wanted).map(({ body }) => JSON.parse(String(body)));
  }
}

/** The lines of these servers' /metrics, such as `name{label="value"}`, each with its value. */
export async function scrape(servers: readonly Server[]): Promise<[series: string, value: number][]> {
  const pages = await Promise.all(servers.map((server) => server.ops('/metrics')));
  return pages.flatMap(({ body }) =>
    [...body.matchAll(/^([^#\n].*) (\S+)$/gm)].map(([, series = '', value]): [string, number] => [
      series,
      Number(value),
    ]),
  );
}

export function logLines(servers: readonly Server[]): Attributes[] {
  return servers.flatMap(({ output }) => output.split('\n').slice(0, -1)).map((line) => JSON.parse(line));
}
