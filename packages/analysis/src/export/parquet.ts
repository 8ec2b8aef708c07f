import { fileWriter, ParquetWriter } from 'hyparquet-writer';
import type { Column, Row, TableWriter } from './table-writer.ts';

type Element = ConstructorParameters<typeof ParquetWriter>[0]['schema'][number];

const ROWS_IN_GROUP = 20_000;

const TYPES: Readonly<Record<Column['kind'], Omit<Element, 'name'>>> = {
  text: { type: 'BYTE_ARRAY', converted_type: 'UTF8' },
  whole: { type: 'INT64' },
  number: { type: 'DOUBLE' },
  flag: { type: 'BOOLEAN' },
  time: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MILLIS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
  },
};

function toCell(value: unknown, kind: Column['kind']): unknown {
  if (value === null || value === undefined) return null;
  if (kind === 'time') return new Date(String(value));
  return kind === 'whole' ? BigInt(Number(value)) : value;
}

export function parquetTable(path: string, columns: readonly Column[]): TableWriter {
  const leaves = columns.map(({ name, kind }): Element => ({ name, repetition_type: 'OPTIONAL', ...TYPES[kind] }));
  const schema = [{ name: 'root', num_children: columns.length }, ...leaves];
  const parquet = new ParquetWriter({ writer: fileWriter(path), schema });
  let rows: Row[] = [];
  const flush = (): void => {
    const columnData = columns.map(({ name, kind }) => ({ name, data: rows.map((row) => toCell(row[name], kind)) }));
    parquet.write({ columnData, rowGroupSize: ROWS_IN_GROUP });
    rows = [];
  };
  return {
    add(row): void {
      if (rows.push(row) === ROWS_IN_GROUP) flush();
    },
    close(): void {
      flush();
      parquet.finish();
    },
  };
}
