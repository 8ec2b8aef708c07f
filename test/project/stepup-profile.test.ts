// Only packages/stepup-compat knows what `profile: stepup` means. Other code reads the options that it gives.
import { relative, sep } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, readWorkspaces } from '../../scripts/workspaces.ts';

const PROFILE = 'packages/stepup-compat/src/profile.ts';

const sources = readWorkspaces()
  .flatMap(({ files }) => files.filter(({ isTest }) => !isTest))
  .map((file) => ({ ...file, name: relative(ROOT, file.path).replaceAll(sep, '/') }));
const withoutComments = (text) => text.replace(/^\s*(\/\/|\/?\*).*$/gm, '');
const matching = (pattern, files = sources) =>
  files
    .filter(({ text }) => pattern.test(withoutComments(text)))
    .map(({ name }) => name)
    .sort();

const outside = sources.filter(({ name }) => !name.startsWith('packages/stepup-compat/'));

test('one file compares a profile with stepup', () => {
  expect(matching(/[=!]== 'stepup'|'stepup' [=!]==|case 'stepup'/)).toEqual([PROFILE]);
});

test("outside stepup-compat, the profile's name is only a stored value, and the name of a command", () => {
  expect(matching(/'stepup'|\b(is|follows)Stepup\b/, outside)).toEqual([
    'packages/assurance/src/policy.ts',
    'packages/cli/src/commands/migrate.ts',
    'packages/policy/src/fields.ts',
  ]);
});

test('outside stepup-compat, the key is read only to store a policy or to show its changes', () => {
  expect(
    matching(/\b(sp|service\w*|requester|policy|document|written)\??\.profile\b|profile [=!]== '/, outside),
  ).toEqual(['packages/policy/src/changes.ts', 'packages/policy/src/normalise.ts', 'packages/policy/src/read.ts']);
});

test('the profile loads nothing but the domain', () => {
  expect(sources.find(({ name }) => name === PROFILE).imports).toEqual(['@stile/assurance']);
});

test('the services on the path of a login import only the profile', () => {
  const services = sources.filter(({ name }) => /^services\/(?!token-registry\/)/.test(name));
  const imported = services.flatMap(({ imports }) => imports.filter((each) => each.startsWith('@stile/stepup-compat')));
  expect(new Set(imported)).toEqual(new Set(['@stile/stepup-compat/profile']));
});
