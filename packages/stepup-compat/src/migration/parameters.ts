// What Stepup's parameter files say of keys and of the upstream IdP. The policy's translation reads the rest.
import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { formatProblem, readYamlFile, valueAt } from '@stile/files';

interface Parameter {
  readonly value: string;
  /** Puts its file and line before a message. */
  at(message: string): string;
  /** The file that it names: the copy beside the parameters, since its own path is that of Stepup's host. */
  file(): string | undefined;
}

export type ParameterLookup = (name: string) => Parameter | undefined;

/** A later file overrides an earlier one. */
export function createParameterLookup(paths: readonly string[]): ParameterLookup {
  const files = paths.map((path) => ({ path, yaml: readYamlFile(path, 'stepup-configuration-invalid') })).reverse();
  return (name) => {
    for (const { path, yaml } of files) {
      const key = ['parameters', name];
      const value = valueAt(yaml.value, key);
      if (typeof value !== 'string' || value === '') continue;
      return {
        value,
        at: (message) => formatProblem(yaml.problemAt(key, message)),
        file: () =>
          [join(dirname(path), basename(value)), resolve(dirname(path), value)].find((each) => existsSync(each)),
      };
    }
    return undefined;
  };
}
