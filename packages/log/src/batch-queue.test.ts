import { afterEach, expect, test, vi } from 'vitest';
import { BatchQueue } from './batch-queue.ts';
import { LogError } from './port.ts';

afterEach(() => vi.useRealTimers());

test('whoever waits for a follower that stands still is told after ten seconds', async () => {
  vi.useFakeTimers();
  const batches = new BatchQueue(vi.fn(), vi.fn());
  const waiting = batches.whenReached([{ topic: 'assurance', partition: 2, offset: 5 }]);
  const refused = expect(waiting).rejects.toThrow('The follower of assurance has stood still for 10 s.');
  batches.advanceTo([{ topic: 'assurance', partition: 1, offset: 9 }]);
  await vi.advanceTimersByTimeAsync(11_000);
  await refused;
  await batches.stop();
});

test('the error of a follower that stands still gives the cause and its code', async () => {
  vi.useFakeTimers();
  const batches = new BatchQueue(vi.fn(), vi.fn());
  void batches.backOff('Cannot follow for now.', new LogError('The disk is gone.', { code: 'disk-gone' }), 1);
  const waiting = batches.whenReached([{ topic: 'policy', partition: 0, offset: 1 }]).catch((error) => error);
  await vi.advanceTimersByTimeAsync(11_000);
  expect(await waiting).toMatchObject({
    code: 'disk-gone',
    message: expect.stringMatching(/10 s. The disk is gone.$/),
  });
  await batches.stop();
});
