import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Codec, type EventType, isEventType, topicForType, UnreadableEvent } from '@stile/events';
import type { LogRecord } from '@stile/log';
import type { Entry } from '@stile/projections';
import avro from 'avsc';
import { type Block, ContainerReader, decodeAt, recordType } from './container.ts';
import { type Manifest, POSITION, POSITION_FIELDS, readManifest } from './manifest.ts';
import { type AnalysedTopic, type Coverage, Source } from './source.ts';

const SINGLE_OBJECT_MARKER = 'c301';

/** Turns a block back into records of the log. */
type Splitter = (block: Block, into: LogRecord[]) => void;

/** A folder that `exportFolder` wrote in Avro. It needs neither the log nor a key. */
export class ExportSource extends Source {
  readonly coverage: Coverage;
  readonly #folder: string;
  readonly #manifest: Manifest;
  readonly #codec = new Codec();
  readonly #types: EventType[] = [];

  constructor(folder: string) {
    super();
    this.#folder = folder;
    this.#manifest = readManifest(folder);
    const { takenAt, retainedFrom, since, until, sessionMs, unreadable, files } = this.#manifest;
    this.coverage = {
      takenAt: Date.parse(takenAt),
      retainedFrom: Date.parse(retainedFrom),
      sessionMs,
      ...(since !== null && { since: Date.parse(since) }),
      ...(until !== null && { until: Date.parse(until) }),
    };
    for (const { position, message } of unreadable) this.noteDamage(position, message);
    for (const name of Object.keys(files).map((file) => file.replace(/\.avro$/, ''))) {
      if (isEventType(name)) this.#types.push(name);
      else if (name !== 'logins') this.noteDamage(`${name}.avro`, 'This version has no such event. Upgrade Stile.');
    }
  }

  async *records(topic: AnalysedTopic): AsyncIterable<readonly LogRecord[]> {
    const types = this.#types.filter((type) => topicForType(type) === topic);
    if (topic === 'assurance') {
      // Of two events for one stream version the first in the log wins, so log order must be restored across files.
      const all = types.flatMap((type) => [...this.#recordsOf(type)].flat());
      all.sort((one, other) => one.partition - other.partition || one.offset - other.offset);
      while (all.length > 0) yield all.splice(0, 5000);
      return;
    }
    for (const type of types) {
      for (const records of this.#recordsOf(type)) {
        yield records;
        await nextTurn();
      }
    }
  }

  protected async entries(records: readonly LogRecord[]): Promise<readonly Entry[]> {
    return records.map((record) => {
      try {
        return { record, event: this.#codec.decode(record.value ?? Buffer.alloc(0)) };
      } catch (error) {
        if (error instanceof UnreadableEvent) return { record, fault: error.message };
        throw error;
      }
    });
  }

  *#recordsOf(type: EventType): Iterable<LogRecord[]> {
    const name = `${type}.avro`;
    const path = join(this.#folder, name);
    let file: number | undefined;
    let count = 0;
    try {
      file = openSync(path, 'r');
      const container = new ContainerReader(file);
      const split = this.#splitter(type, container.schema);
      for (const block of container.blocks()) {
        const records: LogRecord[] = [];
        try {
          split(block, records);
        } catch (error) {
          const message = `The block at byte ${block.byte} is damaged (${(error as Error).message}).`;
          this.noteDamage(`${path}, record ${count + records.length + 1}`, message);
        }
        count += block.count;
        yield records;
      }
      const expected = this.#manifest.files[name] ?? 0;
      if (count < expected) throw new Error(`The file is cut short: it holds ${count} of ${expected} records.`);
      if (count > expected) this.noteDamage(path, `It holds ${count} records, but ${expected} were exported.`);
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      this.noteDamage(`${path}, record ${count + 1}`, code === 'ENOENT' ? 'The file is missing.' : message);
    } finally {
      if (file !== undefined) closeSync(file);
    }
  }

  /** It reads only a record's position and login. The rest is decoded once, when its login is complete. */
  #splitter(type: EventType, json: string): Splitter {
    const schema = withoutPosition(type, json);
    const header = Buffer.from(SINGLE_OBJECT_MARKER + this.#codec.learn(JSON.stringify(schema)), 'hex');
    const hasLogin = schema.fields.some((field) => field.name === 'login');
    const keyOnly = recordType(`stile.${type}`, hasLogin ? { login: 'string' } : {});
    const resolver = keyOnly.createResolver(avro.Type.forSchema(schema));
    const topic = topicForType(type);
    return (block, into) => {
      const data = block.data();
      let next = 0;
      while (into.length < block.count) {
        const position = decodeAt<{ logPartition: number; logOffset: number }>(POSITION, data, next);
        const body = position && decodeAt<{ login?: string }>(keyOnly, data, position.offset, resolver);
        if (position === undefined || body === undefined) throw new Error(`not a whole ${type}`);
        next = body.offset;
        const value = Buffer.allocUnsafe(header.length + next - position.offset);
        value.set(header);
        data.copy(value, header.length, position.offset, next);
        const { logPartition: partition, logOffset: offset } = position.value;
        into.push({ topic, key: body.value.login ?? '', value, partition, offset, timestamp: 0 });
      }
      if (next < data.length) throw new Error('it holds more than its records');
    };
  }
}

function withoutPosition(type: EventType, json: string): avro.schema.RecordType {
  const leading = Object.keys(POSITION_FIELDS);
  try {
    const schema: avro.schema.RecordType = JSON.parse(json);
    const isOurs = leading.every((name, index) => schema.fields[index]?.name === name);
    if (isOurs && schema.name.split('.').at(-1) === type) {
      return { ...schema, fields: schema.fields.slice(leading.length) };
    }
  } catch {
    // Text that is no schema gets the same message as another schema.
  }
  throw new Error(`Its schema is not that of an exported ${type}.`);
}
