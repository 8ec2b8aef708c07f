import { mkdtempSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { RELOAD_INTERVAL_MS, reloading } from './reloading.ts';

let folder: string;
let file: string;
beforeEach(() => {
  vi.useFakeTimers({ toFake: ['performance'] });
  folder = mkdtempSync(join(tmpdir(), 'stile-reloading-'));
  file = join(folder, 'value');
  writeFileSync(file, '1');
});
afterEach(() => {
  vi.useRealTimers();
  rmSync(folder, { recursive: true });
});

const read = () => JSON.parse(readFileSync(file, 'utf8'));
function later<T>(current: () => T): T {
  vi.advanceTimersByTime(RELOAD_INTERVAL_MS);
  return current();
}

test('a file is loaded again only when it has changed', () => {
  const load = vi.fn(read);
  const current = reloading([file], load, vi.fn());
  expect(later(current)).toBe(1);
  expect(load).toHaveBeenCalledOnce();
  writeFileSync(file, '22');
  expect([current(), later(current)]).toEqual([1, 22]);
});

test('a bad file keeps the last good value and is reported once, but fails a start', () => {
  const onError = vi.fn();
  const current = reloading([file], read, onError);
  writeFileSync(file, 'broken');
  expect([later(current), later(current)]).toEqual([1, 1]);
  expect(onError).toHaveBeenCalledOnce();
  expect(() => reloading([file], read, onError)).toThrow(SyntaxError);
  writeFileSync(file, '22');
  expect(later(current)).toBe(22);
});

test('a swapped link is seen, as in a mounted Secret', () => {
  const current = reloading([file], read, vi.fn());
  writeFileSync(join(folder, 'other'), '2');
  symlinkSync('other', join(folder, 'link'));
  renameSync(join(folder, 'link'), file);
  expect(later(current)).toBe(2);
});

test.each(['returns', 'throws'])('a load that overlaps a change and %s is done again at once', (ending) => {
  const load = vi.fn(read).mockImplementationOnce(() => {
    writeFileSync(file, '22');
    if (ending === 'throws') throw new Error('half-way');
    return 1;
  });
  expect(reloading([file], load, vi.fn())()).toBe(22);
});
