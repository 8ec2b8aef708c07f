import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { REFUSAL_REASONS } from '@stile/assurance';
import { EVENT_TYPES, topicForType } from '@stile/events';
import { describe, expect, test } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const markdownIn = (folder, recursive) =>
  readdirSync(join(ROOT, folder), { recursive, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name));
const PAGES = [...markdownIn('.', false), ...markdownIn('docs', true)];
const prose = (path) => read(path).replace(/^ *```[\s\S]*?^ *```/gm, '');

function anchorsOf(path) {
  const headings = [...prose(path).matchAll(/^#+ (.+)$/gm)];
  return headings.map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test('every link within the docs leads somewhere', () => {
  const links = PAGES.flatMap((page) =>
    [...prose(page).matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]+))?\)/g)].map(([, file, anchor]) => ({
      page,
      target: file === '' ? page : join(dirname(page), file),
      anchor,
    })),
  );
  expect(links.length).toBeGreaterThan(20);
  const isBroken = ({ target, anchor }) =>
    !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  expect(links.filter(isBroken)).toEqual([]);
});

test('docs/README.md lists every page', () => {
  const index = 'docs/README.md';
  const isListed = (page) => page === index || read(index).includes(`](${relative('docs', page)})`);
  expect(markdownIn('docs', true).filter((page) => !isListed(page))).toEqual([]);
});

test('docs/reference/events.md lists every event on its topic, and every reason', () => {
  const text = read('docs/reference/events.md');
  const events = [...text.matchAll(/^\| `(\w+)` \| \w+ \| `(\w+)` \|/gm)].map(([, topic, type]) => `${type} ${topic}`);
  expect(events.sort()).toEqual(EVENT_TYPES.map((type) => `${type} ${topicForType(type)}`).sort());
  const reasons = [...text.matchAll(/^\| `([a-z-]+)` \|[^|]+\| (?:Requester|Responder|None)\b/gm)].map(
    ([, reason]) => reason,
  );
  expect(reasons.sort()).toEqual([...REFUSAL_REASONS].sort());
});

describe('docs/internals/architecture.md', () => {
  const text = read('docs/internals/architecture.md');
  const paths = [...text.matchAll(/`((?:packages|services|test|deploy)\/[^`]*)`/g)].map(([, path]) => path);

  test('names only files and folders that exist', () => {
    expect(paths.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
  });

  test('names every workspace', () => {
    const workspaces = ['packages', 'services']
      .flatMap((folder) => readdirSync(join(ROOT, folder)).map((name) => `${folder}/${name}`))
      .filter((folder) => existsSync(join(ROOT, folder, 'package.json')));
    expect(workspaces.filter((folder) => !paths.includes(folder))).toEqual([]);
  });

  test.each(['decide', 'TRANSITIONS', 'recordAttempt', 'UsageStore', 'Factor', 'Protocol', 'Issuer', 'Upstream'])(
    'leads from its questions to the file that declares %s',
    (name) => {
      const questions = text.split('\n## Where to find things')[1].split('\n## ')[0];
      const row = questions.split('\n').find((line) => new RegExp(`\`${name}(\\(\\))?\``).test(line));
      const sources = [...row.matchAll(/`([^`]+\.ts)`/g)].map(([, path]) => read(path));
      expect(sources.join('\n')).toMatch(new RegExp(`^export \\w+ ${name}\\b`, 'm'));
    },
  );
});
