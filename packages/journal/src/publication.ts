import { gunzipSync, gzipSync } from 'node:zlib';
import { indexPolicy, type Policy, type PolicyDocument } from '@stile/assurance';
import { derivedId, type EventOf, newId } from '@stile/events';
import { newTraceparent } from '@stile/runtime';
import { ViewError } from './errors.ts';

type Part = EventOf<'PolicyPublished'>;
export type Trigger = Exclude<Part['trigger'], 'unknown'>;

const FORMAT = 1;
const PART_BYTES = 512 * 1024;

export function partsOf(document: PolicyDocument, version: number, trigger: Trigger, time: number): Part[] {
  const content = gzipSync(JSON.stringify(document));
  const parts = Math.ceil(content.length / PART_BYTES);
  const publication = newId();
  const shared = {
    time,
    cause: null,
    traceparent: newTraceparent(),
    publication,
    version,
    trigger,
    format: FORMAT,
    parts,
  };
  return Array.from({ length: parts }, (_, part) => ({
    type: 'PolicyPublished',
    id: derivedId(publication, String(part)),
    ...shared,
    part,
    content: content.subarray(part * PART_BYTES, (part + 1) * PART_BYTES),
  }));
}

/** One complete policy. It is unpacked on first use, since most are superseded by the time that they are read. */
export class Publication {
  readonly id: string;
  readonly version: number;
  /** The last version that an operator applied. A refresh of federation metadata leaves it as it is. */
  readonly rulesVersion: number;
  readonly time: number;
  readonly #format: number;
  readonly #content: Buffer;
  #document: PolicyDocument | undefined;
  #policy: Policy | undefined;

  constructor(last: Part, content: Buffer, previous: Publication | undefined) {
    this.id = last.publication;
    this.version = last.version;
    this.rulesVersion = last.trigger === 'refresh' && previous ? previous.rulesVersion : last.version;
    this.time = last.time;
    this.#format = last.format;
    this.#content = content;
  }

  get document(): PolicyDocument {
    this.#document ??= this.#unpack();
    return this.#document;
  }

  get policy(): Policy {
    this.#policy ??= indexPolicy(this.document);
    return this.#policy;
  }

  #unpack(): PolicyDocument {
    const unreadable = (why: string): ViewError =>
      new ViewError('policy-unreadable', `Policy version ${this.version} ${why}, or run stile policy apply.`);
    if (this.#format !== FORMAT) throw unreadable('was written by a later Stile. Upgrade this one');
    try {
      return JSON.parse(gunzipSync(this.#content).toString());
    } catch {
      throw unreadable('is damaged. Restore the log');
    }
  }
}

/** The fold of the policy topic. Of rivals for one version, the first that is complete wins. */
export class Publications {
  latest: Publication | undefined;
  readonly #incomplete = new Map<string, Map<number, Part>>();

  /** Returns the publication that this part completes, if it counts. */
  add(part: Part): Publication | undefined {
    if (part.version <= (this.latest?.version ?? 0)) return undefined;
    const parts = (this.#incomplete.get(part.publication) ?? new Map<number, Part>()).set(part.part, part);
    this.#incomplete.set(part.publication, parts);
    if (parts.size < part.parts) return undefined;

    const content = Buffer.concat([...parts.values()].sort((a, b) => a.part - b.part).map((each) => each.content));
    this.latest = new Publication(part, content, this.latest);
    for (const [id, others] of this.#incomplete) {
      if ([...others.values()].some(({ version }) => version <= part.version)) this.#incomplete.delete(id);
    }
    return this.latest;
  }
}
