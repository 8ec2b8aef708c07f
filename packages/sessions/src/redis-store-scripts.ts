import type { Change, Fields } from './port.ts';

/** Redis runs a script atomically. Each touches one key. */
export const SCRIPTS = {
  // ARGV: the lifetime, then names and values. Redis checks maxmemory only at a script's first write, and not for DEL.
  createRecord: `
    redis.call('HSET', KEYS[1], '', '')
    redis.call('DEL', KEYS[1])
    for i = 2, #ARGV, 2 do redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1]) end
    redis.call('PEXPIRE', KEYS[1], ARGV[1])`,

  // ARGV: steps of three words, the conditions first.
  changeRecord: `
    if redis.call('EXISTS', KEYS[1]) == 0 then return {} end
    for i = 1, #ARGV, 3 do
      local step, name, value = ARGV[i], ARGV[i + 1], ARGV[i + 2]
      if step == 'unless' then
        if redis.call('HEXISTS', KEYS[1], name) == 1 then return {0, redis.call('HGETALL', KEYS[1])} end
      elseif step == 'set' then redis.call('HSET', KEYS[1], name, value)
      elseif step == 'remove' then redis.call('HDEL', KEYS[1], name)
      else redis.call('PUBLISH', name, value) end
    end
    return {1, redis.call('HGETALL', KEYS[1])}`,

  // ARGV: the next value, its lifetime, and the expected value unless that is absent.
  swapValue: `
    if redis.call('GET', KEYS[1]) ~= (ARGV[3] or false) then return 0 end
    redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
    return 1`,
} as const;

export interface Scripts {
  createRecord(key: string, ttlMs: number, namesAndValues: string[]): Promise<unknown>;
  changeRecord(key: string, steps: string[]): Promise<[] | [applied: number, namesAndValues: string[]]>;
  swapValue(key: string, next: string, ttlMs: number, expected: string[]): Promise<number>;
}

export function stepsOf({ ifAbsent = [], set = {}, remove = [], wake }: Change, channel: string, id: string): string[] {
  return [
    ...ifAbsent.flatMap((name) => ['unless', name, '']),
    ...Object.entries(set).flatMap(([name, value]) => ['set', name, value]),
    ...remove.flatMap((name) => ['remove', name, '']),
    ...(wake ? ['wake', channel, id] : []),
  ];
}

export function fieldsOf(namesAndValues: readonly string[]): Fields {
  return Object.fromEntries(
    namesAndValues.flatMap((name, index) => (index % 2 === 0 ? [[name, namesAndValues[index + 1] ?? '']] : [])),
  );
}
