import { closeSync, openSync, writeFileSync } from 'node:fs';
import avro from 'avsc';
import { ContainerWriter } from '../source/container.ts';
import type { Column, Row, TableWriter } from './table-writer.ts';

export type Format = 'jsonl' | 'csv' | 'avro' | 'parquet';

/** How a table is written as text. */
export interface Lines {
  readonly head: string;
  line(row: Row): string;
}

const TEXT_BUFFER = 256 * 1024;
/** What makes a spreadsheet take a cell for a formula, in the full-width forms too. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

export function csvCell(value: unknown): string {
  if (typeof value !== 'string') return String(value ?? '');
  // Always quoted, since a spreadsheet may split on semicolons too.
  return `"${FORMULA.test(value) ? "'" : ''}${value.replaceAll('"', '""')}"`;
}

export function createLineWriter(format: 'jsonl' | 'csv', columns: readonly Column[]): Lines {
  if (format === 'jsonl') return { head: '', line: (row) => `${JSON.stringify(row)}\n` };
  const names = columns.map(({ name }) => name);
  return { head: `${names.join()}\r\n`, line: (row) => `${names.map((name) => csvCell(row[name])).join()}\r\n` };
}

export async function openTable(path: string, format: Format, columns: readonly Column[]): Promise<TableWriter> {
  if (format === 'parquet') return (await import('./parquet.ts')).parquetTable(path, columns);
  return format === 'avro' ? avroTable(path, columns) : textTable(path, createLineWriter(format, columns));
}

function textTable(path: string, { head, line }: Lines): TableWriter {
  const file = openSync(path, 'wx');
  let text = head;
  return {
    add(row): void {
      text += line(row);
      if (text.length < TEXT_BUFFER) return;
      writeFileSync(file, text);
      text = '';
    },
    close(): void {
      writeFileSync(file, text);
      closeSync(file);
    },
  };
}

const AVRO_TYPES: Readonly<Record<Column['kind'], unknown>> = {
  text: 'string',
  whole: 'long',
  number: 'double',
  flag: 'boolean',
  time: { type: 'long', logicalType: 'timestamp-millis' },
};

function avroTable(path: string, columns: readonly Column[]): TableWriter {
  const fields = columns.map(({ name, kind }) => ({ name, type: ['null', AVRO_TYPES[kind]], default: null }));
  const schema = { type: 'record', name: 'Login', namespace: 'stile', fields };
  const type = avro.Type.forSchema(schema as avro.Schema);
  const times = columns.filter(({ kind }) => kind === 'time');
  const container = new ContainerWriter(path, schema);
  return {
    add(row): void {
      const stored = { ...row };
      for (const { name } of times) stored[name] = row[name] ? Date.parse(String(row[name])) : null;
      container.add(type.toBuffer(stored));
    },
    close: () => container.close(),
  };
}
