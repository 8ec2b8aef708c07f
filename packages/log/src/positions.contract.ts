import { describe, expect, onTestFinished, test } from 'vitest';
import { type CreateLog, eventually, numbered, readAll, record, textOf } from './log.contract.ts';
import { type EventLog, LogError, type LogRecord } from './port.ts';

/** What every log must do to say what it holds, and to let a follower resume. */
export function positionsContract(create: CreateLog): void {
  async function setUp(): Promise<EventLog> {
    const log = await (await create())(() => {});
    onTestFinished(() => log.close());
    return log;
  }

  describe('partitions', () => {
    test('each begins at its origin, and ends after its last record', async () => {
      const log = await setUp();
      const empty = await log.partitions(['assurance', 'policy']);
      expect(empty.filter(({ topic }) => topic === 'policy')).toHaveLength(1);
      expect(empty.map(({ start, end }) => [start, end])).toEqual(empty.map(({ origin }) => [origin, origin]));

      await log.append(numbered('assurance', 40));
      const records = await readAll(log, 'assurance');
      const ranges = await log.partitions(['assurance']);
      const offsets = ranges.flatMap(({ partition, start, end }) =>
        Array.from({ length: end - start }, (_, index) => `${partition}/${start + index}`),
      );
      expect(offsets.sort()).toEqual(records.map(({ partition, offset }) => `${partition}/${offset}`).sort());
      expect(ranges.map(({ start }) => start)).toEqual(ranges.map(({ origin }) => origin));
    });

    test('a pinned count holds all keys', async () => {
      const log = await setUp();
      log.pinPartitions({ assurance: 1 });
      await log.append(numbered('assurance', 20));
      expect((await readAll(log, 'assurance')).map(({ partition }) => partition)).toEqual(Array(20).fill(0));
    });

    test('a sound log passes its probe and its scan, and a closed one does not', async () => {
      const log = await setUp();
      await log.append([record('assurance', 'a')]);
      await log.probe();
      expect(await log.scan()).toEqual([]);
      expect((await readAll(log, 'assurance')).map(({ damage }) => damage)).toEqual([undefined]);
      await log.close();
      await expect(log.probe()).rejects.toThrow(LogError);
      await expect(log.partitions(['policy'])).rejects.toThrow(LogError);
    });
  });

  describe('resuming', () => {
    test('a follower gets exactly what came after the positions of an earlier one', async () => {
      const log = await setUp();
      await log.append([...numbered('assurance', 30), record('usage', 'old')]);
      const first = await log.follow(['assurance', 'usage'], () => {});
      await first.catchUp();
      const from = first.positions();
      await first.stop();

      await log.append([record('assurance', 'a'), record('usage', 'b'), record('personal', 'c')]);
      const seen: LogRecord[] = [];
      const topics = ['assurance', 'usage', 'personal'] as const;
      const second = await log.follow(topics, (batch) => void seen.push(...batch), { from });
      await second.catchUp();
      expect([seen.map(textOf).sort(), second.isBroken()]).toEqual([['a', 'b', 'c'], false]);
    });

    test('positions never pass a batch that the handler has not finished', async () => {
      const log = await setUp();
      await log.append([record('policy', 'a')]);
      const refused: number[] = [];
      const follower = await log.follow(['policy'], ([first]) => {
        refused.push(first?.offset ?? -1);
        throw new Error('not now');
      });
      await eventually(() => expect(refused.length).toBeGreaterThan(1));
      expect(follower.positions().filter(({ offset }) => offset > (refused[0] ?? -1))).toEqual([]);
    });
  });
}
