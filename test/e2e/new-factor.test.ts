// Builds the command with one more line in registered.ts, and uses the token type that the line names.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { csv, LOA2, ServiceProvider, User } from '../support/index.ts';
import { Visitor } from '../support/portal.ts';
import { SLOW, useFederation } from '../support/suite.ts';
import { codeOnList } from './code-list/index.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const REGISTRATION = "export { codeList } from '../../../test/e2e/code-list/index.ts';";

// Inside the checkout, where the bundle finds its dependencies.
const outdir = join(ROOT, '.cache', `new-factor-${process.pid}`);
afterAll(() => rmSync(outdir, { recursive: true, force: true }));
const register = ({ path }) => ({ contents: readFileSync(path, 'utf8') + REGISTRATION, loader: 'ts' });
await build({
  absWorkingDir: ROOT,
  entryPoints: { stile: 'packages/cli/src/main.ts' },
  outdir,
  bundle: true,
  splitting: true,
  platform: 'node',
  format: 'esm',
  external: Object.keys(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).dependencies),
  plugins: [{ name: 'register', setup: (it) => it.onLoad({ filter: /factors.src.registered\.ts$/ }, register) }],
});

const wiki = new ServiceProvider('wiki');
const federation = useFederation({ serviceProviders: [wiki], stile: join(outdir, 'stile.js'), registry: true });

function listOf(user: User, secret: string): string {
  const row = [user.subject, user.institution, 'code-list', secret];
  return federation.write('lists.csv', csv([['subject', 'institution', 'type', 'secret'], row]));
}

test('a new type is imported, prompted for in its own words, verified, and used once', SLOW, async () => {
  const user = new User('no token');
  expect((await federation.attempt('tokens', 'import', listOf(user, ''))).stderr).toContain('needs its secret');
  await federation.run('tokens', 'import', listOf(user, 'ours'));

  const login = await federation.login(wiki, user, { classes: [LOA2] });
  expect(login.page.text).toMatch(/Enter the next code on your list\. .*Code list/);
  await login.enterCode(codeOnList('theirs', 1));
  expect(login.page.text).toContain('not right');
  await login.enterCode(codeOnList('ours', 1));
  expect((await login.answer()).classRef).toBe(LOA2);

  const again = await federation.login(wiki, user, { classes: [LOA2] });
  await again.enterCode(codeOnList('ours', 1));
  expect(again.page.kind).toBe('prompt');
  await again.enterCode(codeOnList('ours', 2));
  expect((await again.answer()).classRef).toBe(LOA2);
});

test('self-service offers a new type, and adds it once a first code verifies', SLOW, async () => {
  const visitor = await new Visitor(federation, new User('no token')).open('/tokens');
  await visitor.follow('Codes on a sheet of paper.');
  const secret = visitor.page.all('.secret')[0].text.replaceAll(' ', '');
  await visitor.post('/code-list', { code: codeOnList('theirs', 1) });
  expect(visitor.page.text).toContain('That code is not on the list.');
  await visitor.post('/code-list', { code: codeOnList(secret, 1) });
  expect(await federation.tokensOf(visitor.user)).toMatchObject([{ type: 'code-list', state: 'registered' }]);
});
