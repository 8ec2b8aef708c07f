import { Listeners } from './memory-store-listeners.ts';
import { ExpiringMap } from './memory-store-map.ts';
import { type Changed, type Fields, SessionError, type SessionStore } from './port.ts';

/** Sessions for a gateway that runs as one process. They end with it. */
export function createMemoryStore(): SessionStore {
  const records = new ExpiringMap<Fields>();
  const values = new ExpiringMap<string>();
  const listeners = new Listeners();
  let closed = false;

  function checkOpen(): void {
    if (closed) throw new SessionError('The session store is closed.');
  }

  return {
    async create(id, fields, ttlMs): Promise<void> {
      checkOpen();
      records.set(id, Object.freeze({ ...fields }), ttlMs);
    },
    async read(id): Promise<Fields | undefined> {
      checkOpen();
      return records.get(id);
    },
    async change(id, { ifAbsent = [], set, remove = [], wake }): Promise<Changed | undefined> {
      checkOpen();
      const before = records.get(id);
      if (!before) return undefined;
      if (ifAbsent.some((name) => Object.hasOwn(before, name))) return { applied: false, fields: before };

      const fields = { ...before, ...set };
      for (const name of remove) delete fields[name];
      if (Object.keys(fields).length === 0) records.delete(id);
      else records.replace(id, Object.freeze(fields));
      if (wake) listeners.wake(id);
      return { applied: true, fields };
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
