// What each service costs at rest, with and without telemetry. Needs Linux, and TEST_INFRA from `npm run -s infra`.
import { setTimeout as sleep } from 'node:timers/promises';
import { Federation, LOA2, ServiceProvider, testInfra } from '../support/index.ts';
import { Collector, scrape } from '../support/telemetry.ts';
import { cpuDuring, residentMegabytes } from './processes.ts';

const SCRAPE_MS = 15_000;
const SCRAPES = 4;

async function measure(telemetry: string, storage: 'embedded' | 'clustered', env: Record<string, string>) {
  const wiki = new ServiceProvider('wiki');
  const federation = new Federation({
    serviceProviders: [wiki],
    storage: storage === 'embedded' ? storage : testInfra(),
    registry: true,
    replicas: 1,
    users: { vetted: 1 },
    env,
  });
  try {
    await federation.open();
    await federation.stepUp(wiki, federation.user(), { classes: [LOA2] });
    await scrape(federation.servers);
    await sleep(SCRAPE_MS);
    const pids = Object.fromEntries(federation.servers.map(({ plan, program }) => [plan.service, program?.pid ?? 0]));
    const began = performance.now();
    const used = await cpuDuring(pids, async () => {
      for (let round = 0; round < SCRAPES; round++) await Promise.all([scrape(federation.servers), sleep(SCRAPE_MS)]);
    });
    const elapsed = performance.now() - began;
    return Object.entries(pids).map(([service, pid]) => ({
      telemetry,
      service,
      MB: Math.round(residentMegabytes(pid)),
      'CPU %': Number(((100 * (used[service] ?? 0)) / elapsed).toFixed(2)),
    }));
  } finally {
    await federation.remove();
  }
}

const collector = await Collector.open();
const variants = {
  off: { OTEL_SDK_DISABLED: 'true' },
  ops: {},
  'ops, OTLP': { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url },
};
const rows = [];
for (const [name, env] of Object.entries(variants)) {
  rows.push(...(await Promise.all([measure(name, 'clustered', env), measure(name, 'embedded', env)])).flat());
}
collector.close();
console.table(rows);
