import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { eventually, logContract, numbered, readAll, record, textOf } from '../log.contract.ts';
import { positionsContract } from '../positions.contract.ts';
import { DAY_MS } from '../topics.ts';
import { openEmbeddedLog } from './embedded-log.ts';
import { openDatabase } from './sqlite.ts';
import { newFolder, open, query } from './testing.ts';

/** Runs the script in another process, with `log` open on the folder. */
function elsewhere(directory, script) {
  const source = `
    import { openEmbeddedLog } from ${JSON.stringify(new URL('./embedded-log.ts', import.meta.url))};
    const log = await openEmbeddedLog(${JSON.stringify(directory)}, console.error);
    ${script}`;
  const child = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '--eval', source], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  let output = '';
  child.stdout.on('data', (chunk) => {
    output += chunk;
  });
  const ended = once(child, 'close');
  const kill = () => {
    child.kill('SIGKILL');
    return ended;
  };
  onTestFinished(kill);
  return { lines: () => output.split('\n').slice(0, -1), ended, kill };
}

function filesHolding(directory, text) {
  const files = readdirSync(directory, { withFileTypes: true }).filter((entry) => entry.isFile());
  return files.map(({ name }) => name).filter((name) => readFileSync(join(directory, name)).includes(text));
}

describe('the contract', () => {
  const create = async () => {
    const directory = newFolder();
    return (report) => openEmbeddedLog(directory, report);
  };
  logContract(create);
  positionsContract(create);
});

test('processes that write at once lose nothing, and a follower sees it all', async () => {
  const directory = newFolder();
  const script = (name) => `
    for (let n = 0; n < 50; n++) await log.append([{ topic: 'assurance', key: '${name}' + n, value: Buffer.of(n) }]);
    await log.close();`;
  const writers = ['a', 'b'].map((name) => elsewhere(directory, script(name)));
  const keys = new Set();
  await (await open(directory)).follow(['assurance'], (batch) => {
    for (const { key } of batch) keys.add(key);
  });
  expect(await Promise.all(writers.map(({ ended }) => ended))).toEqual([
    [0, null],
    [0, null],
  ]);
  await eventually(() => expect(keys.size).toBe(100));
});

test('after kill -9, each acknowledged append is there, and no append is there in part', async () => {
  const directory = newFolder();
  const writer = elsewhere(
    directory,
    `for (let n = 0; ; n++) {
      await log.append(['assurance', 'personal'].map((topic) => ({ topic, key: String(n), value: Buffer.alloc(9000) })));
      console.log(n);
    }`,
  );
  await eventually(() => expect(writer.lines().length).toBeGreaterThan(50));
  await writer.kill();

  const log = await open(directory);
  const findKeys = async (topic) => (await readAll(log, topic)).map(({ key }) => key);
  expect((await findKeys('assurance')).slice(0, writer.lines().length)).toEqual(writer.lines());
  expect(await findKeys('personal')).toEqual(await findKeys('assurance'));
});

test('a second gateway is refused until the first is killed, and then gets its unfinished record', async () => {
  const directory = newFolder();
  const log = await open(directory);
  await log.append([record('requests', 'unfinished')]);
  const first = elsewhere(
    directory,
    `await log.consume('requests', 'g', () => new Promise(() => console.log('busy')));`,
  );
  await eventually(() => expect(first.lines()).toEqual(['busy']));
  const seen = [];
  const consume = () => log.consume('requests', 'g', async (each) => void seen.push(each.key));
  await expect(consume()).rejects.toThrow(/Another gateway is already running/);

  await first.kill();
  await consume();
  await eventually(() => expect(seen).toEqual(['unfinished']));
});

test.each([40, 40_000])('a tombstone takes all %i-byte values of its key out of the files', async (size) => {
  const directory = newFolder();
  const gateway = elsewhere(directory, `await log.follow(['personal'], () => {}); console.log('following');`);
  await eventually(() => expect(gateway.lines()).toEqual(['following']));
  const secret = randomBytes(10).toString('hex');
  const value = secret.repeat(size / secret.length);
  const earlier = await open(directory);
  await earlier.append([record('personal', 'person', value), ...numbered('personal', 500)]);
  await earlier.append([record('personal', 'person', `${value} changed`), ...numbered('personal', 900)]);
  expect(filesHolding(directory, secret)).not.toEqual([]);

  await (await open(directory)).append([record('personal', 'person', null)]);
  expect(filesHolding(directory, secret)).toEqual([]);
});

test('a long reader holds up an erasure, and no other append', async () => {
  const directory = newFolder();
  const log = await open(directory);
  await log.append([record('personal', 'person')]);
  const reader = await openDatabase(join(directory, 'log.sqlite'));
  reader.exec('BEGIN; SELECT count(*) FROM personal');
  const erased = vi.fn();
  const erasing = log.append([record('personal', 'person', null)]).then(erased);
  for (const key of ['a', 'b']) await log.append([record('requests', key)]);
  expect(erased).not.toHaveBeenCalled();
  reader.close();
  await erasing;
});

test('a gateway deletes old logins and old tombstones, and keeps the rest', async () => {
  const log = await open(newFolder());
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() - 401 * DAY_MS);
  await log.append([record('decisions', 'old'), record('assurance', 'old')]);
  await log.append([record('personal', 'old'), record('personal', 'erased', null)]);
  clock.mockRestore();
  await log.append([record('decisions', 'new')]);

  await log.consume('requests', 'g', async () => {});
  const left = () => Promise.all(['decisions', 'assurance', 'personal'].map((topic) => readAll(log, topic)));
  await eventually(async () => expect((await left()).flat().map(textOf)).toEqual(['new', 'old', 'old']));
});

test.each([
  ['PRAGMA user_version = 2', /has format 2, and this Stile reads format 1/],
  ['PRAGMA application_id = 7', /is not a Stile log/],
])('a file with %s is refused and left as it is', async (pragma, message) => {
  const directory = newFolder();
  await (await open(directory)).close();
  const file = join(directory, 'log.sqlite');
  await query(directory, pragma);
  const before = readFileSync(file);
  await expect(open(directory)).rejects.toThrow(message);
  expect(readFileSync(file).equals(before)).toBe(true);
});

test('a file that is no database is named', async () => {
  const directory = newFolder();
  mkdirSync(directory);
  writeFileSync(join(directory, 'log.sqlite'), 'some notes');
  await expect(open(directory)).rejects.toThrow(/log\.sqlite.*not a database/);
});
