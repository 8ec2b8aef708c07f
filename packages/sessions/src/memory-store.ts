import { Listeners } from './memory-store-listeners.ts';
import { ExpiringMap } from './memory-store-map.ts';
import { type Fields, SessionError, type SessionStore, type UpdateResult } from './port.ts';

/** So that finished logins take a bounded amount of memory, at any rate. */
export const DISPENSABLE_KEPT = 10_000;

/** Sessions for a gateway that runs as one process. They end with it. */
export function createMemoryStore(): SessionStore {
  const records = new ExpiringMap<Fields>();
  const values = new ExpiringMap<string>();
  const listeners = new Listeners();
  const dispensable: ({ readonly id: string; readonly fields: WeakRef<Fields> } | undefined)[] = [];
  let turn = 0;
  let closed = false;

  function keepBriefly(id: string, fields: Fields, ttlMs: number): void {
    const oldest = dispensable[turn];
    if (oldest && records.get(oldest.id) === oldest.fields.deref()) records.delete(oldest.id);
    records.set(id, fields, ttlMs);
    dispensable[turn] = { id, fields: new WeakRef(fields) };
    turn = (turn + 1) % DISPENSABLE_KEPT;
  }

  function checkOpen(): void {
    if (closed) throw new SessionError('The session store is closed.');
  }

  return {
    async create(id, fields, ttlMs, options): Promise<void> {
      checkOpen();
      if (options?.dispensable) keepBriefly(id, { ...fields }, ttlMs);
      else records.set(id, { ...fields }, ttlMs);
    },
    async read(id): Promise<Fields | undefined> {
      checkOpen();
      return records.get(id);
    },
    async change(id, update): Promise<UpdateResult | undefined> {
      const { ifAbsent = [], ifEqual, set, remove = [], wake, endsWith, endsAfterMs, brief } = update;
      checkOpen();
      const before = records.get(id);
      if (!before) return undefined;
      const differs = ifEqual !== undefined && before[ifEqual.name] !== ifEqual.value;
      if (differs || ifAbsent.some((name) => Object.hasOwn(before, name))) return { applied: false, fields: before };

      const fields = { ...before, ...set };
      for (const name of remove) delete fields[name];
      const isComplete = endsWith?.length && endsWith.every((name) => Object.hasOwn(fields, name));
      const hasEnded = (isComplete && !endsAfterMs) || Object.keys(fields).length === 0;
      if (hasEnded) records.delete(id);
      else if (isComplete && endsAfterMs) keepBriefly(id, fields, endsAfterMs);
      else records.replace(id, fields);
      if (wake) listeners.wake(id);
      return { applied: true, fields: hasEnded || brief ? {} : fields };
    },
    listen: (id) => listeners.listen(id),
    async get(key): Promise<string | undefined> {
      checkOpen();
      return values.get(key);
    },
    async swap(key, expected, next, ttlMs): Promise<boolean> {
      checkOpen();
      if (values.get(key) !== expected) return false;
      values.set(key, next, ttlMs);
      return true;
    },
    ping: async () => checkOpen(),
    async close(): Promise<void> {
      closed = true;
      listeners.wakeAll();
    },
  };
}
