// Follows docs/tutorial.md from top to bottom: its commands in one shell, its files, and its logins in a browser.
import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { TOTP } from 'otpauth';
import { expect, onTestFinished, test } from 'vitest';
import { Browser, ROOT, reservePort, until } from '../support/index.ts';
import { SHELL_ENV, STILE } from '../support/processes.ts';

const STEP = /^```(?<fence>.+)\n(?<body>[\s\S]*?)^```$|^\| (?<login>Level .+) \|$/gm;
const COMMAND = /^\$ (.+)\n((?:(?!\$ ).*\n)*)/gm;

/** One bash for all commands, so that the alias, the folder and the background jobs last. */
function openShell(cwd) {
  const bash = spawn('bash', ['-O', 'expand_aliases'], { cwd, env: SHELL_ENV, detached: true });
  let output = '';
  bash.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
  });
  bash.stdin.write('exec 2>&1\n');
  onTestFinished(() => void process.kill(-bash.pid, 'SIGKILL'));

  return async (command) => {
    bash.stdin.write(`${command}\necho "[exit $?]"\n`);
    const [whole, printed, code] = await until(command, () => /^(.*?)\[exit (\d+)\]\n/s.exec(output) ?? false, 80_000);
    output = output.slice(whole.length);
    expect(code, `${command}\n${printed}`).toBe('0');
    return printed;
  };
}

/** Without what differs from run to run: ids, dates, times, durations, and the padding that follows from them. */
const normalise = (text) =>
  text
    .replace(/\b[0-9a-f]{8,}\b|_[0-9a-f-]{32,}/g, 'ID')
    .replace(/\d{4}-\d\d-\d\d/g, 'DATE')
    .replace(/\d\d:\d\d:\d\d(\.\d+)?/g, 'TIME')
    .replace(/[+-][\d.]+ m?s\b/g, 'DURATION')
    .replace(/ +/g, ' ')
    .replace(/ $/gm, '');

function expectOutput(printed, shown) {
  const literals = normalise(shown).split('…');
  const pattern = literals.map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('.*');
  expect(normalise(printed), `The tutorial shows:\n${shown}\nThe command printed:\n${printed}`).toMatch(
    new RegExp(`^${pattern}$`, 's'),
  );
}

/** The code on the phone of this user of the practice IdP. */
function currentCode(gateway, user) {
  const rows = readFileSync(join(gateway, 'tokens.csv'), 'utf8').split('\n');
  const [, , , secret] = rows.find((row) => row.startsWith(`${user}@`)).split(',');
  return new TOTP({ secret }).generate();
}

async function logIn(startPage, gateway, row) {
  const [level, name, asksForCode, result] = row.split(' | ');
  const browser = new Browser((origin) => [Number(new URL(origin).port)]);
  // The start page refreshes itself after some minutes, which this browser would wait for.
  const openHome = () => browser.open(startPage, { stopAtWait: true }).catch(() => false);
  const home = await until('the start page', openHome, 80_000);
  const link = home.all('a').find((candidate) => candidate.querySelector('strong')?.text === level);
  const accounts = await browser.open(new URL(link.getAttribute('href'), startPage).href);
  const button = accounts.all('button[name=user]').find(({ text }) => text.includes(name));
  const user = button.getAttribute('value');
  const fromIdp = await browser.submit(accounts.fill('user', user));

  let page = await browser.submit(fromIdp.fill('SAMLResponse'));
  expect(page.has('input[name=code]') ? 'Yes' : 'No', row).toBe(asksForCode);
  if (asksForCode === 'Yes') page = await browser.submit(page.fill('code', currentCode(gateway, user)));
  page = await browser.submit(page.fill('SAMLResponse'));
  const headingAndFacts = page.all('h1, dd').map(({ text }) => text.trim());
  expect(headingAndFacts, row).toContain(result);
}

test('the tutorial can be followed, and gives the output that it shows', { timeout: 300_000 }, async () => {
  let page = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8');
  for (const port of ['8080', '8081', '8090'])
    page = page.replace(new RegExp(`\\b${port}\\b`, 'g'), String(await reservePort()));
  const [, startPage] = /<(http:[^>]+)>/.exec(page);

  // Inside the checkout, so that npm finds its scripts. The link stands for the build that npm ci leaves.
  mkdirSync(join(ROOT, '.cache'), { recursive: true });
  const clone = mkdtempSync(join(ROOT, '.cache', 'tutorial-'));
  onTestFinished(() => rmSync(clone, { recursive: true, force: true }));
  symlinkSync(dirname(STILE), join(clone, 'dist'));
  const gateway = join(clone, 'gateway');
  const run = openShell(clone);

  const steps = [...page.matchAll(STEP)].map(({ groups }) => groups);
  expect(steps.filter(({ login }) => login).length).toBeGreaterThan(3);
  for (const { fence, body, login } of steps) {
    if (login !== undefined) await logIn(startPage, gateway, login);
    else if (fence === 'yaml policy.yaml') writeFileSync(join(gateway, 'policy.yaml'), body);
    else if (fence === 'console') {
      for (const [, command, shown] of body.matchAll(COMMAND)) expectOutput(await run(command), shown);
    } else expect(body, 'Only this block is not run here: installed.test.ts installs a clone.').toBe('npm ci\n');
  }
  // Returns only if the last step stopped both background jobs.
  await run('wait');
});
