import { dirname, join, resolve } from 'node:path';
import { StileError } from '@stile/errors';
import { checkSchema, type Problem, problemsError, readYamlFile, valueAt, type YamlFile } from '@stile/files';
import { withVariables } from './environment.ts';
import { withManagementPaths } from './management.ts';
import { outsideProblems } from './outside.ts';
import { settingsSchema, type WrittenSettings } from './schema.ts';
import { serverProblems, withPaths } from './servers.ts';
import type { Settings, Storage } from './settings.ts';

const INVALID = 'settings-invalid';

/** Reads `stile.yaml` and the STILE_* variables. Opens none of the files that they name. */
export function loadSettings(file: string, env: NodeJS.ProcessEnv): Settings {
  const source = withVariables(readSettingsFile(file), env);
  const { value, problems = [] } = checkSchema(settingsSchema, source);
  const allProblems = [...problems, ...storageProblems(source), ...serverProblems(source), ...outsideProblems(source)];
  if (value === undefined || allProblems.length > 0) throw problemsError(INVALID, allProblems);

  const beside = (path: string): string => resolve(dirname(file), path);
  const views = value.views ?? (value.data && join(value.data, 'views'));
  const { data: _data, kafka: _kafka, redis: _redis, ...rest } = value;
  return {
    ...rest,
    file: resolve(file),
    keys: beside(value.keys),
    policy: beside(value.policy),
    upstream: { ...value.upstream, metadata: beside(value.upstream.metadata) },
    ...(value.stepupAccounts && { stepupAccounts: withManagementPaths(value.stepupAccounts, beside) }),
    ...(value.sms && { sms: withPaths(value.sms, beside) }),
    ...(value.yubico && { yubico: withPaths(value.yubico, beside) }),
    storage: storageOf(value, beside),
    ...(views && { views: beside(views) }),
  };
}

function readSettingsFile(file: string): YamlFile {
  try {
    return readYamlFile(file, INVALID);
  } catch (cause) {
    if (!(cause instanceof StileError && cause.code === 'file-missing')) throw cause;
    const advice = 'Name the settings file with --config, or make one with stile init.';
    throw new StileError(cause.code, `${file}: There is no such file. ${advice}`, { cause });
  }
}

function storageProblems(source: YamlFile): Problem[] {
  const [data, kafka, redis] = ['data', 'kafka', 'redis'].map((key) => valueAt(source.value, [key]) !== undefined);
  const choice = 'Set data to run in one process, or both kafka and redis to run as a cluster.';
  const given = kafka ? 'kafka' : 'redis';
  if (data) return kafka || redis ? [source.problemAt([given], `${given} cannot go with data. ${choice}`)] : [];
  if (kafka && redis) return [];
  if (kafka || redis) return [source.problemAt([given], `${given} needs ${kafka ? 'redis' : 'kafka'} too. ${choice}`)];
  return [source.problemAt([], `No storage is set. ${choice}`)];
}

function storageOf({ data = '', kafka, redis }: WrittenSettings, beside: (path: string) => string): Storage {
  if (!kafka || !redis) return { mode: 'embedded', data: beside(data) };
  return { mode: 'clustered', ...withPaths({ kafka, redis }, beside) };
}
