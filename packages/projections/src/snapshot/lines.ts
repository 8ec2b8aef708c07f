// A bucket holds lines of the form "\nKEY\tFIELD\tVALUE". The last line of a key and field counts, and an empty value
// erases it. A value is JSON or base64, so it has neither a tab nor a line break.

export type Fields = Map<string, string>;

const NEEDS_QUOTES = /[^\w.:-]/;
const LINE_BREAK = 0x0a;

const quoted = (text: string): string => (NEEDS_QUOTES.test(text) ? JSON.stringify(text) : text);
const unquoted = (text: string): string => (text.startsWith('"') ? JSON.parse(text) : text);

export function formatLine(key: string, field: string, value: string): string {
  return `\n${quoted(key)}\t${quoted(field)}\t${value}`;
}

export function setField(fields: Fields, field: string, value: string): void {
  if (value === '') fields.delete(field);
  else fields.set(field, value);
}

export function findFields(content: Buffer, key: string): Fields {
  const fields: Fields = new Map();
  const start = Buffer.from(`\n${quoted(key)}\t`);
  for (let at = content.indexOf(start); at >= 0; at = content.indexOf(start, at + 1)) {
    const end = content.indexOf(LINE_BREAK, at + 1);
    const [field = '', value = ''] = content.toString('utf8', at + start.length, end < 0 ? undefined : end).split('\t');
    setField(fields, unquoted(field), value);
  }
  return fields;
}

export function parseLines(content: Buffer): Map<string, Fields> {
  const rows = new Map<string, Fields>();
  for (const line of content.toString().split('\n').slice(1)) {
    const [written = '', field = '', value = ''] = line.split('\t');
    const key = unquoted(written);
    const fields = rows.get(key) ?? new Map();
    setField(fields, unquoted(field), value);
    if (fields.size > 0) rows.set(key, fields);
    else rows.delete(key);
  }
  return rows;
}

/** Without what was replaced or erased. */
export function compactLines(content: Buffer): Buffer {
  const lines: string[] = [];
  for (const [key, fields] of parseLines(content)) {
    for (const [field, value] of fields) lines.push(formatLine(key, field, value));
  }
  return Buffer.from(lines.join(''));
}
