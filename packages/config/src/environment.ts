import { type KeyPath, listSchemaKeys, type Problem, valueAt, type YamlFile } from '@stile/files';
import { settingsSchema } from './schema.ts';

const CONFIG_VARIABLE = 'STILE_CONFIG';

/** `registry.baseUrl` is STILE_REGISTRY_BASE_URL. */
export function toVariableName(path: readonly string[]): string {
  return `STILE_${path.join('_').replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

const VARIABLES = listSchemaKeys(settingsSchema).map((key) => ({ ...key, name: toVariableName(key.path) }));

/** The file that `--config` names, else STILE_CONFIG, else `stile.yaml` in the working directory. */
export function settingsFile(option: string | undefined, env: NodeJS.ProcessEnv): string {
  return option ?? (env[CONFIG_VARIABLE] || 'stile.yaml');
}

/** The STILE_* variables that mean nothing to Stile, and so are probably mistyped. */
export function unknownVariables(env: NodeJS.ProcessEnv): string[] {
  const known = new Set([CONFIG_VARIABLE, ...VARIABLES.map(({ name }) => name)]);
  return Object.keys(env)
    .filter((name) => name.startsWith('STILE_') && !known.has(name) && !isServiceLink(name, env[name] ?? ''))
    .sort();
}

/** Kubernetes describes each Service in variables: one named `stile-ops` sets STILE_OPS_PORT to `tcp://…`. */
function isServiceLink(name: string, value: string): boolean {
  if (name.endsWith('_PORT') && /^(tcp|udp|sctp):\/\//.test(value)) return true;
  return /_SERVICE_(HOST|PORT(_\w+)?)$|_PORT_\d+_(TCP|UDP|SCTP)(_\w+)?$/.test(name);
}

/** Applies the variables to the file. A problem with a variable's value is reported under that variable's name. */
export function withVariables(file: YamlFile, env: NodeJS.ProcessEnv): YamlFile {
  const overrides = VARIABLES.flatMap(({ name, path, isList }) => {
    const text = env[name]?.trim();
    if (!text || isServiceLink(name, text)) return [];
    return [{ name, path, value: isList ? text.split(',').filter((item) => item.trim() !== '') : text }];
  });

  // A variable that chooses the storage overrides the file's choice, like any other setting.
  const sets = (name: string): boolean => overrides.some((override) => override.name === name);
  const displaced = [
    ...(sets('STILE_KAFKA_BROKERS') ? ['data'] : []),
    ...(sets('STILE_DATA') ? ['kafka', 'redis'] : []),
  ];
  const kept = displaced.reduce((root, key) => withValue(root, [key], undefined), file.value);

  return {
    value: overrides.reduce((root, { path, value }) => withValue(root, path, value), kept),
    problemAt(path, message): Problem {
      const section = path.slice(0, 1);
      const isFromFile = valueAt(kept, section) !== undefined;
      const cause =
        overrides.find((override) => startsWith(path, override.path)) ??
        overrides.find((override) => !isFromFile && path.length > 0 && startsWith(override.path, section));
      return cause === undefined ? file.problemAt(path, message) : { source: cause.name, message };
    },
  };
}

function startsWith(path: KeyPath, start: KeyPath): boolean {
  return start.every((key, index) => path[index] === key);
}

/** Leaves a node of the wrong shape as it is, for the schema to report. */
function withValue(node: unknown, [key, ...rest]: readonly string[], value: unknown): unknown {
  if (key === undefined) return value;
  const parent = node ?? {};
  if (typeof parent !== 'object' || Array.isArray(parent)) return node;
  return { ...parent, [key]: withValue(valueAt(parent, [key]), rest, value) };
}
