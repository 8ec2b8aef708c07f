import { asLogError } from '../errors.ts';
import type { StorageFinding } from '../port.ts';
import { describeDoubt, readClock } from './clock.ts';
import type { Connection } from './connection.ts';
import { damagedError, freeBytes } from './failures.ts';
import { verifyStructure } from './structure.ts';

const LOW_BYTES = 100_000_000;
const FAULTS_NAMED = 3;

/** Examines the disk, every page and index of the file, and the clock. */
export async function scan(connection: Connection): Promise<StorageFinding[]> {
  const findings = new Map<string, StorageFinding>();
  for (const examine of [examinePages, examineDisk, examineClock]) {
    const finding = await examine(connection).catch((error): StorageFinding => {
      const { code, message } = asLogError(`Cannot examine ${connection.path}`, error);
      return { severity: 'problem', code, message };
    });
    if (finding && !findings.has(finding.code)) findings.set(finding.code, finding);
  }
  return [...findings.values()];
}

async function examinePages(connection: Connection): Promise<undefined> {
  connection.verifyFiles();
  connection.attempt(() => {
    connection.exec('PRAGMA shrink_memory');
    const rows: { integrity_check: string }[] = connection.sql(`PRAGMA integrity_check(${FAULTS_NAMED})`).all();
    const verdict = rows.map((row) => row.integrity_check.replace(/^\*\*\*.*\n/, '').replaceAll('\n', '; ')).join('; ');
    if (verdict !== 'ok') throw damagedError(connection.path, `SQLite's integrity check says "${verdict}"`);
    connection.snapshot(() => verifyStructure(connection));
  });
}

async function examineDisk(connection: Connection): Promise<StorageFinding | undefined> {
  await connection.probe();
  const free = freeBytes(connection.path);
  if (free >= LOW_BYTES) return undefined;
  const message = `The disk of the log ${connection.path} has ${(free / 1e6).toFixed(1)} MB left. Logins stop when it is full.`;
  return { severity: 'warning', code: 'log-disk-full', message };
}

async function examineClock(connection: Connection): Promise<StorageFinding | undefined> {
  const clock = connection.attempt(() => readClock(connection));
  return clock.isDoubted ? { severity: 'warning', code: 'clock-doubted', message: describeDoubt(clock) } : undefined;
}
