import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { tool } from '../../infra/index.ts';
import { ROOT, run, succeed } from '../../support/index.ts';

export const CHART = join(ROOT, 'deploy/helm/stile');
export const VALUE_SETS = readdirSync(join(CHART, 'ci')).map((name) => name.replace('-values.yaml', ''));
export const valueSet = (name) => ['--values', join(CHART, 'ci', `${name}-values.yaml`)];

export const scratch = join(tmpdir(), `stile-chart-${randomUUID()}`);
let files = 0;

/** Each test file calls this, since a worker loads this module once for all of its files. */
export function useScratch() {
  mkdirSync(scratch, { mode: 0o700 });
  afterAll(() => rmSync(scratch, { recursive: true, force: true }));
}

export function saved(content, name = `${files++}.yaml`) {
  writeFileSync(join(scratch, name), content);
  return join(scratch, name);
}

export const helm = (...args) => run(tool('helm'), args);

/** `helm template` for a value set, with `values` laid over it. */
export const template = (set, values = {}, ...more) =>
  helm('template', 'stile', CHART, '-n', 'login', ...valueSet(set), '-f', saved(JSON.stringify(values)), ...more);

/** As Kubernetes reads them. A repeated key is an error. */
export function parseManifests(text) {
  const documents = parseAllDocuments(text, { version: '1.1' });
  for (const { errors } of documents) if (errors[0]) throw errors[0];
  return documents.map((document) => document.toJS()).filter(Boolean);
}

export const render = async (...args) => parseManifests(await succeed(template(...args)));
export const ofKind = (manifests, wanted) => manifests.filter(({ kind }) => kind === wanted);

export function named(manifests, kind, name) {
  const found = ofKind(manifests, kind).find(({ metadata }) => metadata.name === name);
  if (!found) throw new Error(`There is no ${kind} named ${name}.`);
  return found;
}
