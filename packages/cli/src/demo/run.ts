import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { indexPolicy } from '@stile/assurance';
import { buildAddresses, loadSettings, type Settings } from '@stile/config';
import {
  ADMINISTRATOR,
  addressedFiles,
  createParties,
  createSite,
  type DemoSecrets,
  type Listener,
  listenOnLoopback,
  promptAsideFor,
} from '@stile/demo';
import { readPolicyFile } from '@stile/policy';
import { PolicyView } from '@stile/projections';
import { AdminService, loadRegistryKeys, OPERATOR, readImport } from '@stile/registry';
import { stopSignal } from '@stile/server';
import { createLogger } from '@stile/telemetry';
import { type Gateway, startGateway } from '../gateway.ts';
import { withRegistry } from '../registry/office.ts';
import { SERVICES } from '../services.ts';
import { eventsOfRequest } from './events.ts';
import { claimFolder, furnish } from './folder.ts';
import { addHistory, historyHint } from './history.ts';
import { listenForVisitors } from './ports.ts';

export async function runDemo(options: { readonly port?: number; readonly data?: string }): Promise<void> {
  const stopping = stopSignal();
  const listener = await listenForVisitors(options.port);
  try {
    const folder = claimFolder(options.data);
    try {
      const gateway = await start(folder.path, listener);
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

async function start(folder: string, listener: Listener): Promise<Gateway> {
  const secrets: DemoSecrets = await furnish(folder);
  const parties = await createParties(listener.url, secrets);
  const [front, registry] = await Promise.all([listenOnLoopback(0), listenOnLoopback(0)]);
  for (const [name, text] of Object.entries(
    addressedFiles(parties, { gateway: front.port, registry: registry.port }),
  )) {
    writeFileSync(join(folder, name), text);
  }
  // No STILE_* variable counts, so that one meant for a real gateway cannot point the demo at it.
  const settings = loadSettings(join(folder, 'stile.yaml'), {});
  await addHistory(settings, secrets.service.certificate);
  const tokenIds = await seed(settings, join(folder, 'tokens.csv'));

  await Promise.all([front.close(), registry.close()]);
  const logger = createLogger(settings.logLevel);
  const gateway = await startGateway(settings, {
    services: SERVICES,
    logger,
    promptAside: promptAsideFor(secrets, tokenIds),
  });
  const since = Date.now();
  const site = await createSite({
    parties,
    secrets,
    gatewayMetadata: await (await fetch(buildAddresses(settings).entityId)).text(),
    registryUrl: registry.url,
    readEvents: (requestId) => eventsOfRequest(gateway.eventStore, requestId, since),
  });
  listener.serve(site.routing);
  return gateway;
}

/** The policy is published at each start, because it holds the demo service's port. Gives the demo's own tokens. */
async function seed(settings: Settings, tokenList: string): Promise<string[]> {
  const { document } = await readPolicyFile(settings.policy);
  const users = readImport(tokenList, loadRegistryKeys(settings).subjects);
  await withRegistry(settings, async (registry, eventStore) => {
    await registry.import(users, { kind: 'system', id: null });
    const policies = await PolicyView.open(eventStore, []);
    await policies.publish(document, (await policies.head()).version, 'apply');
    const office = new AdminService(registry, indexPolicy(document), OPERATOR);
    await office.grant(ADMINISTRATOR.subject, ADMINISTRATOR.institution, 'administrator');
  });
  return [...users.values()].flatMap(({ tokens }) => tokens.map(({ id }) => id));
}
