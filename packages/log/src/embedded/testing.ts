import { closeSync, cpSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import type { EventLog } from '../port.ts';
import { openEmbeddedLog } from './embedded-log.ts';
import { LOG_FILE } from './format.ts';
import { openDatabase } from './sqlite.ts';

const PAGE_BYTES = 4096;

/** A path for a data folder, whose parent is removed after the test. */
export function newFolder(): string {
  const parent = mkdtempSync(join(tmpdir(), 'stile-log-'));
  onTestFinished(() => rmSync(parent, { recursive: true }));
  return join(parent, 'data');
}

export function releasedFolder(): string {
  const directory = newFolder();
  cpSync(new URL('../../../../test/fixtures/release-1/gateway/data', import.meta.url), directory, { recursive: true });
  return directory;
}

export async function open(directory: string, lines: string[] = []): Promise<EventLog> {
  const log = await openEmbeddedLog(directory, (message, error) => lines.push(`${message} ${error ?? ''}`.trim()));
  onTestFinished(() => log.close());
  return log;
}

/** Runs one statement on the file, as another program would. */
export async function query(directory: string, sql: string): Promise<Record<string, unknown>[]> {
  const database = await openDatabase(join(directory, LOG_FILE));
  try {
    return database.prepare(sql).all();
  } finally {
    database.close();
  }
}

export function overwrite(directory: string, position: number, bytes: Buffer): void {
  const file = openSync(join(directory, LOG_FILE), 'r+');
  writeSync(file, bytes, 0, bytes.length, position);
  closeSync(file);
}

/** Where the pages that hold a table's or an index's entries begin, in their order. */
export async function leafPages(directory: string, name: string): Promise<number[]> {
  const rows = await query(directory, `SELECT pageno FROM dbstat WHERE name = '${name}' AND pagetype = 'leaf'`);
  return rows.map(({ pageno }) => (Number(pageno) - 1) * PAGE_BYTES);
}

/** Zeroes a page that is neither the first nor the last, if there is one, so that opening does not meet it. */
export async function zeroPage(directory: string, name: string): Promise<void> {
  const pages = await leafPages(directory, name);
  overwrite(directory, Number(pages[Math.floor(pages.length / 2)]), Buffer.alloc(PAGE_BYTES));
}
