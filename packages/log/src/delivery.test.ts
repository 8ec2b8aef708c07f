import { afterEach, expect, test, vi } from 'vitest';
import { Delivery } from './delivery.ts';

afterEach(() => vi.useRealTimers());

test('whoever waits for a follower that stands still is told after ten seconds', async () => {
  vi.useFakeTimers();
  const delivery = new Delivery(vi.fn(), vi.fn());
  const waiting = delivery.whenReached([{ topic: 'assurance', partition: 2, offset: 5 }]);
  const refused = expect(waiting).rejects.toThrow('The follower of assurance has stood still for 10 s.');
  delivery.reach([{ topic: 'assurance', partition: 1, offset: 9 }]);
  await vi.advanceTimersByTimeAsync(11_000);
  await refused;
  await delivery.stop();
});
