import { join } from 'node:path';
import { buildAddresses, loadSettings } from '@stile/config';
import {
  addHistory,
  createParties,
  createSite,
  DRAFT_FILE,
  initialiseFolder,
  type Listener,
  listenForVisitors,
  openFolder,
  promptAsideFor,
  reserveGatewayPorts,
  seedLog,
  writeSettings,
} from '@stile/demo';
import { publishedPolicy } from '@stile/projections';
import { withRegistry } from '@stile/registry/cli';
import { stopSignal } from '@stile/server';
import { createLogger } from '@stile/telemetry';
import { type Gateway, startGateway } from '../gateway.ts';
import { SERVICES } from '../services.ts';
import { createDeployment, withEventStore } from '../storage.ts';

export async function runDemo(options: { readonly port?: number; readonly data?: string }): Promise<void> {
  const stopping = stopSignal();
  const listener = await listenForVisitors(options.port);
  try {
    const folder = openFolder(options.data);
    try {
      const gateway = await start(folder.path, listener, options.port);
      console.log(listener.url);
      console.error('The demo is running. Open that address in a browser, and stop it with Ctrl+C.');
      console.error(historyHint(folder.path));
      await stopping;
      await gateway.stop();
    } finally {
      folder.release();
    }
  } finally {
    await listener.close();
  }
}

async function start(folder: string, listener: Listener, askedPort: number | undefined): Promise<Gateway> {
  const secrets = await initialiseFolder(folder);
  const parties = await createParties(listener.url, secrets);
  const ports = await reserveGatewayPorts(askedPort);
  writeSettings(folder, parties, ports);
  // No STILE_* variable counts, so that one meant for a real gateway cannot point the demo at it.
  const settings = loadSettings(join(folder, 'stile.yaml'), {});
  await withEventStore(settings, async (eventStore) => {
    const isNew = (await publishedPolicy(eventStore, settings)).version === 0;
    if (isNew) await addHistory(eventStore, settings, secrets.service.certificate);
  });
  const tokenIds = await withRegistry(createDeployment(settings), (registry, eventStore) =>
    seedLog(folder, settings, registry, eventStore),
  );

  await ports.release();
  const gateway = await startGateway(settings, {
    services: SERVICES,
    logger: createLogger(settings.logLevel),
    promptAside: promptAsideFor(secrets, tokenIds),
  });
  const gatewayMetadata = await (await fetch(buildAddresses(settings).entityId)).text();
  const site = await createSite({
    url: listener.url,
    parties,
    secrets,
    gateway,
    gatewayMetadata,
    registryPort: ports.registry,
  });
  listener.serve(site.routing);
  return gateway;
}

/** What to try in a second terminal. */
function historyHint(folder: string): string {
  const quoted = (path: string): string => (/^[\w/.:\\-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`);
  const script = process.argv[1] ?? '';
  const stile = script.endsWith('.js') ? `node ${quoted(script)}` : 'stile';
  const commands = [
    'report --out stile-report.html',
    'explain generated-41@south.example',
    `what-if --policy ${quoted(join(folder, DRAFT_FILE))}`,
    'replay',
    'view --at 7d',
    'tail',
  ];
  return [
    '\nIts log holds four weeks of generated logins. In another terminal, try:',
    `  export STILE_CONFIG=${quoted(join(folder, 'stile.yaml'))}`,
    ...commands.map((command) => `  ${stile} log ${command}`),
  ].join('\n');
}
