import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { newId } from '@stile/events';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { replay } from '../replay/replay.ts';
import { computeFigures } from '../report/figures.ts';
import { ExportSource } from '../source/export-source.ts';
import { Chronicle, NOOR, recordsOf, SAM, START, sourceOf, tenLogins, VERA, WIKI } from '../testing/past.ts';
import { viewAt } from '../view.ts';
import { exportFolder, exportText } from './export.ts';
import { csvCell } from './table.ts';

async function exported(source, filter = {}, format = 'avro') {
  const folder = mkdtempSync(join(tmpdir(), 'stile-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  await exportFolder(source, filter, { format, tables: ['events', 'logins'] }, folder);
  return folder;
}

async function text(source, table, format, filter = {}) {
  const parts = [];
  await exportText(source, filter, { table, format }, async (part) => void parts.push(part));
  return parts.join('');
}

const unreadableIn = async (folder) =>
  (await replay(new ExportSource(folder), {})).findings.filter(({ kind }) => kind === 'unreadable');

test('an export gives what its log gives', async () => {
  const past = tenLogins();
  past.events.push(past.last('AuthenticationGranted'));
  const { source } = past;
  const copy = new ExportSource(await exported(source));
  expect(await replay(copy, {})).toEqual(await replay(source, {}));
  expect(await computeFigures(copy, {})).toEqual(await computeFigures(source, {}));
  const sorted = async (from) => (await text(from, 'events', 'jsonl')).split('\n').sort();
  expect(await sorted(copy)).toEqual(await sorted(source));
});

test('of rivals for a version the first wins, though their types are in different files', async () => {
  const past = new Chronicle();
  const revoked = past.revoke(SAM, 'sam-app');
  past.events.push({ ...past.last('TokenVetted'), ...revoked, type: 'TokenVetted', id: newId() });
  const { users } = await viewAt(new ExportSource(await exported(past.source)), Date.now(), {});
  expect(users.map(({ subject }) => subject)).toEqual([VERA.subject]);
});

test('an export of a window remembers where it was cut, and keeps the tokens from before', async () => {
  const past = tenLogins();
  const folder = await exported(past.source, { since: past.last('AuthenticationGranted').time });
  expect(await replay(new ExportSource(folder), {})).toMatchObject({ decisions: 1, cutByWindow: 1, mismatches: 0 });
});

test("an institution's export holds nothing of other people, and can be replayed", async () => {
  const copy = new ExportSource(await exported(tenLogins().source, { institutions: ['south.example'] }));
  expect(await replay(copy, {})).toMatchObject({ logins: 2, mismatches: 0 });
  const events = await text(copy, 'events', 'jsonl');
  expect(events).toContain(NOOR.subject);
  for (const { subject } of [VERA, SAM]) expect(events).not.toContain(subject);
});

test('the personal topic is never exported', async () => {
  const past = tenLogins();
  const envelope = { id: newId(), time: START, cause: null, traceparent: null };
  past.events.push({ type: 'PersonalDataSealed', ...envelope, subject: VERA.subject, item: 'x', sealed: Buffer.of(1) });
  const manifest = readFileSync(join(await exported(past.source), 'export.json'), 'utf8');
  for (const all of [manifest, await text(past.source, 'events', 'jsonl'), await text(past.source, 'events', 'csv')]) {
    expect(all).toContain('TokenVetted');
    expect(all).not.toContain('PersonalDataSealed');
  }
});

test('a file that is cut anywhere, or missing, is named', async () => {
  const folder = await exported(tenLogins().source);
  const path = join(folder, 'ResponseIssued.avro');
  const whole = readFileSync(path);
  const afterHeader = whole.indexOf(whole.subarray(-16)) + 16;
  for (const length of [0, 3, 100, afterHeader, afterHeader + 1, afterHeader + 50, whole.length - 1]) {
    writeFileSync(path, whole.subarray(0, length));
    expect(await unreadableIn(folder), String(length)).toMatchObject([{ position: `${path}, record 1` }]);
  }
  expect((await unreadableIn(folder))[0].message).toContain(`inside the block at byte ${afterHeader}`);
  rmSync(path);
  expect((await unreadableIn(folder))[0].message).toBe('The file is missing.');
});

test('no damaged byte makes a replay throw or hang', async () => {
  const folder = await exported(tenLogins().source);
  const path = join(folder, 'AuthenticationGranted.avro');
  const whole = readFileSync(path);
  await fc.assert(
    fc.asyncProperty(fc.nat(whole.length - 1), fc.nat(255), async (at, byte) => {
      writeFileSync(path, Buffer.from(whole).fill(byte, at, at + 1));
      expect((await replay(new ExportSource(folder), {})).logins).toBeGreaterThanOrEqual(10);
    }),
    { seed: 5, numRuns: 40 },
  );
});

test('what the log could not give stays a finding of its export', async () => {
  const junk = { topic: 'requests', key: 'k', value: Buffer.from('junk'), partition: 1, offset: 0, timestamp: START };
  const folder = await exported(sourceOf([...recordsOf(tenLogins().events), junk]));
  expect(await unreadableIn(folder)).toMatchObject([{ position: 'requests/1/0' }]);
});

test('a folder that is no Avro export is refused, and one that is in use is left alone', async () => {
  const folder = await exported(tenLogins().source, {}, 'csv');
  expect(() => new ExportSource(folder)).toThrow(/holds csv/);
  await expect(exportFolder(tenLogins().source, {}, { format: 'csv', tables: [] }, folder)).rejects.toThrow(
    /not empty/,
  );
  writeFileSync(join(folder, 'export.json'), '{"version":');
  expect(() => new ExportSource(folder)).toThrow(/cut short/);
  rmSync(join(folder, 'export.json'));
  expect(() => new ExportSource(folder)).toThrow(/unfinished/);
});

test('the table of logins has a row for each', async () => {
  const rows = parse(await text(tenLogins().source, 'logins', 'csv'), { columns: true });
  expect(rows).toHaveLength(10);
  expect(rows.filter(({ attempts }) => attempts === '2')).toMatchObject([
    { outcome: 'granted', level: '2', tokenType: 'totp', prompted: 'true', rejectedAttempts: '1', reason: '' },
  ]);
});

test.each(['=1+1', '+1', '-1', '@SUM(A1)', '\t=1', ' =1', '＝1'])(
  '%j stays text in a spreadsheet',
  async (institution) => {
    const past = new Chronicle();
    past.login({ ...NOOR, institution }, WIKI);
    expect(parse(await text(past.source, 'logins', 'csv'), { columns: true })[0].institution).toBe(`'${institution}`);
    const events = parse(await text(past.source, 'events', 'csv'), { columns: true });
    expect(events.map((event) => event.inputs_firstFactor_institution)).toContain(`'${institution}`);
  },
);

test('any text stays in its cell', () => {
  const cell = fc.string({ unit: fc.constantFrom('a', '"', ',', ';', '\n', '\r', 'é') }).map((rest) => `a${rest}`);
  fc.assert(
    fc.property(cell, (value) => void expect(parse(`${csvCell(value)},1\r\n`)).toEqual([[value, '1']])),
    { seed: 5 },
  );
});
