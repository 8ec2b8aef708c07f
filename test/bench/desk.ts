// Times searches at the desk of a running gateway, in embedded mode.
// Usage: npm run bench:desk [-- USERS]

import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { loadSettings } from '@stile/config';
import { withRegistry } from '../../packages/registry/src/cli/open-registry.ts';
import type { Command } from '../../packages/registry/src/commands/command.ts';
import { importTokens } from '../../packages/registry/src/commands/import.ts';
import { AssuranceWriter } from '../../packages/registry/src/writer.ts';
import { createDeployment } from '../support/deployment.ts';
import { Federation, type Page, User } from '../support/index.ts';
import { App, Visitor } from '../support/portal.ts';

const MOST_MS = 200;
const ROUNDS = 40;
const GIVEN = ['Zoë', 'Daan', 'Fatima', 'Jürgen', 'Mei', 'Noah', 'Sanne', 'Yusuf', 'Élodie', 'Bram'];
const FAMILY = ['de Vries', 'Jansen', 'Öztürk', 'Bakker', 'El Amrani', 'Visser', 'Nguyễn'];

const users = Number(process.argv[2] ?? 100_000);
if (!Number.isInteger(users) || users < 1) throw new Error('Give the number of users as a whole number.');
const federation = new Federation({ registry: true, serviceProviders: [], storage: 'embedded' });
const administrator = new User('vetted');

/** Each has a name, an address and a vetted app, at one of 50 institutions. */
function fill(): Promise<unknown> {
  return withRegistry(createDeployment(loadSettings(federation.config, {})), (registry, eventStore) => {
    const commands = new Map<string, Command>();
    for (let number = 0; number < users; number++) {
      const institution = `campus${number % 50}.example`;
      const name = `urn:collab:person:${institution}:s${number}`;
      const displayName = `${GIVEN[number % GIVEN.length]} ${FAMILY[number % FAMILY.length]}`;
      const token = {
        id: hash('sha256', name).slice(0, 32),
        type: 'totp',
        institution,
        vetted: true,
        credential: { secret: 'A'.repeat(32) },
      };
      commands.set(registry.pseudonymise(name), (holder) => {
        const { facts, store = [] } = importTokens(name, [token])(holder);
        return {
          facts,
          store: new Map(store).set('identity', { name, displayName, mail: `s${number}@${institution}` }),
        };
      });
    }
    return new AssuranceWriter(eventStore, registry.view, registry.personal).execute(commands, {
      kind: 'command',
      id: null,
    });
  });
}

async function time(desk: Visitor, path: string, expected: RegExp): Promise<number> {
  const started = performance.now();
  const page: Page = await desk.browser.open(federation.registryUrl + path);
  const elapsed = performance.now() - started;
  if (!expected.test(page.text)) throw new Error(`Expected ${expected}, but got ${page}`);
  return elapsed;
}

try {
  await federation.open();
  await federation.stop();
  await fill();
  await federation.importTokens([administrator]);
  await federation.run('roles', 'grant', '--subject', administrator.subject, '--role', 'ra', '--institution', '*');
  await federation.start();
  const desk = await new Visitor(federation, administrator, new App(administrator.token.secret.base32)).open('/desk');

  const everyone = new RegExp(`\\b${users} (people|person)`);
  const first = await time(desk, '/desk?q=campus', everyone);
  const searches: [name: string, path: string, expected: RegExp][] = [
    ['the desk without a search', '/desk', /Find a person/],
    ['one address', `/desk?q=s${users - 1}@`, /1 person found/],
    ['two words of a name', '/desk?q=zoe+vries', /Zoë de Vries/],
    ['a word that all match', '/desk?q=campus', everyone],
    ['a word that none match', '/desk?q=nobody', /0 people found/],
    ['a registration code', '/desk/vet?registration=AAAA-AAAA', /No registration has this code/],
  ];
  const times = searches.map((): number[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, [, path, expected]] of searches.entries()) times[index]?.push(await time(desk, path, expected));
  }

  const at = (some: readonly number[] = [], share = 0.5): number =>
    some.toSorted((a, b) => a - b)[Math.floor(some.length * share)] ?? Number.NaN;
  console.log(
    `${users} users, ${ROUNDS} rounds, ${cpus().length} cores, Node ${process.version}. Whole pages over HTTP, in ms.`,
  );
  console.table(
    Object.fromEntries(
      searches.map(([name], index) => [
        name,
        {
          median: Math.round(at(times[index])),
          p95: Math.round(at(times[index], 0.95)),
          'times no search': Math.round(at(times[index]) / at(times[0])),
        },
      ]),
    ),
  );
  console.log(`The first search after the start took ${Math.round(first)} ms.`);
  if (process.platform === 'linux') {
    const status = readFileSync(`/proc/${federation.servers[0]?.program?.pid}/status`, 'utf8');
    console.log(`All four services held ${Math.round(Number(/VmRSS:\s*(\d+)/.exec(status)?.[1]) / 1024)} MB.`);
  }
  const slowest = Math.max(...times.map((some) => at(some, 0.95)));
  console.log(`The slowest p95 is ${slowest < MOST_MS ? 'under' : 'NOT under'} ${MOST_MS} ms.`);
  process.exitCode = slowest < MOST_MS ? 0 : 1;
} finally {
  await federation.remove();
}
