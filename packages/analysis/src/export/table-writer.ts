/** Any cell may be null. A `time` is ISO 8601 text, which Avro and Parquet store as a timestamp. */
export interface Column {
  readonly name: string;
  readonly kind: 'text' | 'whole' | 'number' | 'flag' | 'time';
}

export type Row = Readonly<Record<string, unknown>>;

export interface TableWriter {
  add(row: Row): void;
  close(): void;
}
