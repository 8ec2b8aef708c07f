import type { Fields, RecordUpdate } from './port.ts';

/** Redis runs a script atomically. Each but the probe touches one key. */
export const SCRIPTS = {
  // ARGV: the lifetime, then names and values. Redis checks maxmemory only at a script's first write, and not for DEL.
  createRecord: `
    redis.call('HSET', KEYS[1], '', '')
    redis.call('DEL', KEYS[1])
    redis.call('HSET', KEYS[1], unpack(ARGV, 2))
    redis.call('PEXPIRE', KEYS[1], ARGV[1])`,

  // ARGV: whether to be brief, the channel and the id if it wakes, endsAfterMs, then five lists, each after its length.
  changeRecord: `
    local key, at = KEYS[1], 5
    if redis.call('EXISTS', key) == 0 then return {} end
    local function list()
      local first = at + 1
      at = first + ARGV[at]
      return {unpack(ARGV, first, at - 1)}
    end
    for _, name in ipairs(list()) do
      if redis.call('HEXISTS', key, name) == 1 then return {0, redis.call('HGETALL', key)} end
    end
    local equal = list()
    if #equal > 0 then
      -- The documented ACL does not allow HGET.
      local all, value = redis.call('HGETALL', key), nil
      for i = 1, #all, 2 do if all[i] == equal[1] then value = all[i + 1] end end
      if value ~= equal[2] then return {0, all} end
    end
    local set = list()
    if #set > 0 then redis.call('HSET', key, unpack(set)) end
    local remove = list()
    if #remove > 0 then redis.call('HDEL', key, unpack(remove)) end
    local endsWith = list()
    local ends = #endsWith > 0
    for _, name in ipairs(endsWith) do ends = ends and redis.call('HEXISTS', key, name) == 1 end
    if ends and ARGV[4] == '0' then redis.call('DEL', key) elseif ends then redis.call('PEXPIRE', key, ARGV[4]) end
    if ARGV[2] ~= '' then redis.call('PUBLISH', ARGV[2], ARGV[3]) end
    return {1, ARGV[1] == '' and redis.call('HGETALL', key) or {}}`,

  // ARGV: the next value, its lifetime, and the expected value unless that is absent.
  swapValue: `
    if redis.call('GET', KEYS[1]) ~= (ARGV[3] or false) then return 0 end
    redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
    return 1`,

  // KEYS: a record and a value. ARGV: the channel. It uses each command of the scripts above, and leaves nothing behind.
  probe: `
    redis.call('HSET', KEYS[1], 'probe', '')
    redis.call('PEXPIRE', KEYS[1], 1000)
    redis.call('EXISTS', KEYS[1])
    redis.call('HEXISTS', KEYS[1], 'probe')
    redis.call('HGETALL', KEYS[1])
    redis.call('HDEL', KEYS[1], 'probe')
    redis.call('SET', KEYS[2], '', 'PX', 1000)
    redis.call('GET', KEYS[2])
    redis.call('DEL', KEYS[2])
    redis.call('PUBLISH', ARGV[1], 'probe')`,
} as const;

export interface Scripts {
  createRecord(key: string, ttlMs: number, namesAndValues: string[]): Promise<unknown>;
  changeRecord(key: string, change: string[]): Promise<[] | [applied: number, namesAndValues: string[]]>;
  swapValue(key: string, next: string, ttlMs: number, expected: string[]): Promise<number>;
  probe(recordKey: string, valueKey: string, channel: string): Promise<unknown>;
}

export function toScriptArguments(change: RecordUpdate, channel: string, id: string): string[] {
  const { ifAbsent = [], ifEqual, set = {}, remove = [], endsWith = [], endsAfterMs = 0, wake, brief } = change;
  const words = [brief ? 'brief' : '', wake ? channel : '', wake ? id : '', String(Math.ceil(endsAfterMs))];
  const equal = ifEqual ? [ifEqual.name, ifEqual.value] : [];
  for (const list of [ifAbsent, equal, flattenFields(set), remove, endsWith]) words.push(String(list.length), ...list);
  return words;
}

export function flattenFields(fields: Fields): string[] {
  const words: string[] = [];
  for (const [name, value] of Object.entries(fields)) words.push(name, value);
  return words;
}

export function parseFields(namesAndValues: readonly string[]): Fields {
  const entries: [string, string][] = [];
  for (let at = 0; at < namesAndValues.length; at += 2) {
    entries.push([namesAndValues[at] ?? '', namesAndValues[at + 1] ?? '']);
  }
  return Object.fromEntries(entries);
}
