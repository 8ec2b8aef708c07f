// npm run peers (write | serve) PORT: the demo's SP and IdP, for the gateway that docs/tutorial.md sets up in this folder.
import { existsSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildAddresses, loadSettings, type Settings } from '@stile/config';
import { createParties, createSite } from '@stile/demo';
import { createFile } from '@stile/files';
import { generateKeyPairPem } from '@stile/keys';
import { PolicyView } from '@stile/projections';
import { stopSignal } from '@stile/server';
import { withEventStore } from '../packages/cli/src/storage.ts';
import { listenOnLoopback, urlOfPort } from '../packages/demo/src/listener.ts';
import { type DemoSecrets, newTokenSecrets } from '../packages/demo/src/secrets.ts';
import { tokenList } from '../packages/demo/src/setup/files.ts';

const SECRETS_FILE = 'peers.json';
const KEY_BITS = 2048;
const GATEWAY_WAIT_MS = 60_000;

async function write(url: string): Promise<void> {
  const taken = ['idp.xml', 'sp.xml', 'tokens.csv', SECRETS_FILE].find((name) => existsSync(name));
  if (taken !== undefined) throw new Error(`${taken} exists already. Start in a new folder from stile init.`);
  const secrets: DemoSecrets = {
    service: await generateKeyPairPem('Stile tutorial service', KEY_BITS),
    identityProvider: await generateKeyPairPem('Stile tutorial identity provider', KEY_BITS),
    tokens: newTokenSecrets(),
  };
  const { service, identityProvider } = await createParties(url, secrets);
  createFile('idp.xml', identityProvider.getMetadata(), 'everyone');
  createFile('sp.xml', service.getMetadata(), 'everyone');
  createFile('tokens.csv', tokenList(secrets), 'owner');
  createFile(SECRETS_FILE, JSON.stringify(secrets), 'owner');
  console.log(`Wrote idp.xml, sp.xml, tokens.csv and ${SECRETS_FILE}.`);
}

/** The tutorial starts the gateway a moment before the peers, so it may not be listening yet. */
async function fetchMetadata(url: string): Promise<string> {
  for (const deadline = Date.now() + GATEWAY_WAIT_MS; Date.now() < deadline; await sleep(200)) {
    const reply = await fetch(url).catch(() => undefined);
    if (reply?.ok) return reply.text();
  }
  throw new Error(`The gateway does not answer at ${url}. Start it with stile serve all, and read its service log.`);
}

async function serve(port: number, settings: Settings): Promise<void> {
  if (!existsSync(SECRETS_FILE)) throw new Error(`${SECRETS_FILE} is missing. Run npm run peers write ${port} first.`);
  const secrets: DemoSecrets = JSON.parse(readFileSync(SECRETS_FILE, 'utf8'));
  const listener = await listenOnLoopback(port);
  const { url } = listener;
  const options = {
    url,
    secrets,
    parties: await createParties(url, secrets),
    gatewayMetadata: await fetchMetadata(buildAddresses(settings).entityId),
    registryPort: (settings.registry ?? settings).listen.port,
  };
  // The SP's result page shows each login's events and floor, which it reads from the gateway's log.
  await withEventStore(settings, async (eventStore) => {
    const policies = await PolicyView.open(eventStore, settings.skipUnreadable);
    const site = await createSite({ ...options, gateway: { eventStore, policies } });
    listener.serve(site.routing);
    await stopSignal();
    await Promise.all([listener.close(), policies.stop()]);
  });
}

async function main([action, port = '']: readonly string[]): Promise<void> {
  if ((action !== 'write' && action !== 'serve') || !/^\d+$/.test(port))
    throw new Error('Usage: npm run peers (write | serve) PORT');
  // npm runs a script in the root of the clone, and names the folder that it was called from.
  process.chdir(process.env.INIT_CWD ?? '.');
  const settings = loadSettings('stile.yaml', {});
  // This IdP asks for no password, so a gateway that others can reach must never trust it.
  if (new URL(settings.baseUrl).hostname !== 'localhost')
    throw new Error('These peers are only for a practice gateway. Give stile init a base URL on localhost.');
  await (action === 'write' ? write(urlOfPort(Number(port))) : serve(Number(port), settings));
}

await main(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exit(1);
});
