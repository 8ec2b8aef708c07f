import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { ROOT, run, runStile, ServiceProvider, succeed, testInfra } from '../support/index.ts';
import { SLOW, useFederation } from '../support/suite.ts';

const PYTHON = join(ROOT, '.cache/python/bin/python');

function python(script, ...args) {
  if (existsSync(PYTHON)) return succeed(run(PYTHON, ['-c', script, ...args]));
  throw new Error(
    'Run: python3 -m venv .cache/python && .cache/python/bin/pip install -r test/system/requirements.txt',
  );
}

const grades = new ServiceProvider('grades', { policy: { minimumLevel: 2 } });
const federation = useFederation({ serviceProviders: [grades], users: { vetted: 1 }, replicas: 1 });
const folderOf = (format) => join(federation.folder, format);

beforeAll(async () => {
  await federation.stepUp(grades, federation.user());
  await federation.answer(grades, federation.user('no token'));
  const formats = ['avro', 'parquet', 'csv', 'jsonl'];
  await Promise.all(
    formats.map((format) => federation.run('log', 'export', '--format', format, '--out', folderOf(format))),
  );
}, SLOW.timeout);

test.each(['parquet', 'csv', 'jsonl'])('DuckDB reads both tables in %s', async (format) => {
  const script = `import duckdb, sys
print(duckdb.sql(f"select outcome, level::int from '{sys.argv[1]}' order by began").fetchall())
print(duckdb.sql(f"select count(distinct id) from '{sys.argv[2]}' where type = 'StepUpRequired'").fetchall())`;
  const files = ['logins', 'events'].map((table) => join(folderOf(format), `${table}.${format}`));
  expect(await python(script, ...files)).toBe("[('granted', 2), ('refused', None)]\n[(1,)]\n");
});

test('fastavro reads every file, and a decision that it doctors is caught', async () => {
  const script = `import fastavro, json, os, sys
os.chdir(sys.argv[1])
for name, count in json.load(open("export.json"))["files"].items():
    reader = fastavro.reader(open(name, "rb"))
    records = list(reader)
    assert len(records) == count, name
    if name == "AuthenticationGranted.avro":
        with open(name, "wb") as file:
            fastavro.writer(file, reader.writer_schema, [{**each, "level": 3.0} for each in records])`;
  await python(script, folderOf('avro'));
  const { code, stdout } = await runStile(['log', 'replay', '--json', '--from', folderOf('avro')]);
  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({ logins: 2, mismatches: 1, findings: [{ kind: 'decision-differs' }] });
});

test('the consumer in the guide decodes a topic from the schemas topic alone', async () => {
  const [, script] = /```python\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/guides/analysis.md'), 'utf8'));
  const lines = (await python(script, testInfra().kafka[0], federation.prefix, 'decisions')).trim().split('\n');
  const types = new Set(lines.map((line) => JSON.parse(line).type));
  expect([...types].sort()).toEqual(['AuthenticationGranted', 'AuthenticationRefused', 'StepUpRequired']);
});
