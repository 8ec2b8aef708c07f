import { PackedMap } from './packed-map.ts';

const LENGTH_BYTES = 4;

/** The sealed personal items. Those of a subject lie together, as names and values in turn, each after its length. */
export class SealedItems {
  readonly #bySubject = new PackedMap();

  get(subject: string, item: string): Buffer | undefined {
    const sealed = this.#itemsOf(subject).get(item);
    return sealed && Buffer.from(sealed);
  }

  names(subject: string): string[] {
    return [...this.#itemsOf(subject).keys()];
  }

  /** Null erases the item. */
  set(subject: string, item: string, sealed: Buffer | null): void {
    const items = this.#itemsOf(subject);
    if (sealed === null) items.delete(item);
    else items.set(item, sealed);

    let length = 0;
    for (const [name, value] of items) length += 2 * LENGTH_BYTES + Buffer.byteLength(name) + value.length;
    const bytes = Buffer.allocUnsafe(length);
    let at = 0;
    for (const [name, value] of items) {
      const nameBytes = bytes.write(name, at + LENGTH_BYTES);
      at = bytes.writeUInt32LE(nameBytes, at) + nameBytes;
      at = bytes.writeUInt32LE(value.length, at);
      bytes.set(value, at);
      at += value.length;
    }
    this.#bySubject.set(subject, bytes);
  }

  #itemsOf(subject: string): Map<string, Buffer> {
    const items = new Map<string, Buffer>();
    const bytes = this.#bySubject.get(subject);
    for (let at = 0; bytes && at < bytes.length; ) {
      const nameEnd = at + LENGTH_BYTES + bytes.readUInt32LE(at);
      const end = nameEnd + LENGTH_BYTES + bytes.readUInt32LE(nameEnd);
      items.set(bytes.toString('utf8', at + LENGTH_BYTES, nameEnd), bytes.subarray(nameEnd + LENGTH_BYTES, end));
      at = end;
    }
    return items;
  }
}
