import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http2';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { LOA1, Program, reservePort, ServiceProvider, until } from '../support/index.ts';
import { STILE } from '../support/processes.ts';
import { SLOW, useFederation } from '../support/suite.ts';
import { Collector, logLines, scrape } from '../support/telemetry.ts';

// Stops any connection before it is made, and says so. At the end it says whether the SDK was loaded.
const WATCH = `import { Socket } from 'node:net';
  import { createRequire } from 'node:module';
  Socket.prototype.connect = function () { console.log('connecting'); return this.destroy(); };
  const { cache } = createRequire(process.argv[1]);
  process.on('exit', () => console.log(Object.keys(cache).some((file) => /opentelemetry.sdk-/.test(file)) ? 'SDK' : 'no SDK'));`;
const WATCHED = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(WATCH)}` };

const wiki = new ServiceProvider('wiki');
const env = { ...WATCHED };
const federation = useFederation({ serviceProviders: [wiki], storage: 'embedded', env });
const logIn = async () => expect((await federation.answer(wiki, federation.user('no token'))).classRef).toBe(LOA1);

async function restartWith(variables) {
  await federation.stop();
  for (const name of Object.keys(env)) delete env[name];
  Object.assign(env, variables);
  await federation.start();
}

async function openCollector() {
  const collector = await Collector.open();
  onTestFinished(() => collector.close());
  return collector;
}

describe('without OTEL_* variables', SLOW, () => {
  test('ops serves metrics, and no connection is made', async () => {
    await logIn();
    expect(await scrape(federation.servers)).toContainEqual(['stile_logins_total{outcome="granted",level="1"}', 1]);
    expect(await federation.stop()).toMatchObject([{ code: 0, stdout: 'SDK\n' }]);
  });

  test('and without ops, the SDK is not even loaded', async () => {
    const { ops: _ops, ...settings } = parse(readFileSync(federation.config, 'utf8'));
    const config = federation.write('plain.yaml', stringify(settings));
    const gateway = new Program(process.execPath, [STILE, 'serve', 'all', '--config', config], { env: WATCHED });
    await gateway.until('it was ready', () => gateway.stderr.includes('Ready.'));
    expect(await gateway.stop()).toMatchObject({ code: 0, stdout: 'no SDK\n' });
  });
});

describe('with an endpoint', SLOW, () => {
  test('the watch on connections sees one', async () => {
    await restartWith({ ...WATCHED, OTEL_EXPORTER_OTLP_ENDPOINT: (await openCollector()).url });
    expect((await federation.stop())[0].stdout).toContain('connecting');
  });

  test('spans and metrics go as protobuf, with the given name and headers, and logs do not go', async () => {
    const collector = await openCollector();
    await restartWith({
      OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
      OTEL_EXPORTER_OTLP_HEADERS: 'x-tenant=campus',
      OTEL_SERVICE_NAME: 'campus-gateway',
      OTEL_BSP_SCHEDULE_DELAY: '100',
      OTEL_METRIC_EXPORT_INTERVAL: '500',
    });
    await logIn();
    const has = (text) => collector.received.some(({ body }) => body.includes(text));
    await until('both signals', () => has('accept request') && has('stile.logins'));
    await federation.stop();
    expect(new Set(collector.received.map(({ path }) => path))).toEqual(new Set(['/v1/traces', '/v1/metrics']));
    for (const { headers, body } of collector.received) {
      expect(headers).toMatchObject({ 'content-type': 'application/x-protobuf', 'x-tenant': 'campus' });
      expect(body.includes('campus-gateway')).toBe(true);
    }
  });

  test('both go by gRPC', async () => {
    const calls = new Set();
    const server = createServer((request, response) => {
      calls.add(request.url.split('.').at(-1));
      response.addTrailers({ 'grpc-status': '0' });
      request
        .resume()
        .on('end', () => response.writeHead(200, { 'content-type': 'application/grpc' }).end(Buffer.alloc(5)));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    await restartWith({
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${server.address().port}`,
      OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc',
      OTEL_BSP_SCHEDULE_DELAY: '100',
      OTEL_METRIC_EXPORT_INTERVAL: '500',
    });
    await logIn();
    await expect
      .poll(() => [...calls].sort(), { timeout: 20_000 })
      .toEqual(['MetricsService/Export', 'TraceService/Export']);
    expect(await federation.stop()).toMatchObject([{ code: 0 }]);
  });

  test('a collector that hangs holds up neither logins nor a stop', async () => {
    const collector = await openCollector();
    collector.isHung = true;
    // An hour, so that whatever waited for the collector would fail this test.
    const patience = { OTEL_EXPORTER_OTLP_TIMEOUT: '3600000', OTEL_BSP_EXPORT_TIMEOUT: '3600000' };
    await restartWith({ OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, OTEL_BSP_SCHEDULE_DELAY: '50', ...patience });
    await logIn();
    await until('an export that hangs', () => collector.received.length > 0);
    await logIn();
    expect(await federation.stop()).toMatchObject([{ code: 0 }]);
  });

  test('a collector that is down gets one line in the log', async () => {
    const endpoint = `http://127.0.0.1:${await reservePort()}`;
    const hurry = {
      OTEL_EXPORTER_OTLP_TIMEOUT: '100',
      OTEL_BSP_SCHEDULE_DELAY: '50',
      OTEL_METRIC_EXPORT_INTERVAL: '200',
    };
    await restartWith({ OTEL_EXPORTER_OTLP_ENDPOINT: endpoint, ...hurry });
    const { program } = federation.servers[0];
    await until('a complaint', () => program.stderr.includes('telemetry-failed'));
    await logIn();
    expect(await federation.stop()).toMatchObject([{ code: 0 }]);
    expect(logLines([program]).filter(({ level }) => level !== 'info')).toMatchObject([{ code: 'telemetry-failed' }]);
  });
});
