import type { Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import { confirmClock, holdsEmbeddedLog } from '@stile/log';

export async function confirmLogClock({ storage }: Settings): Promise<void> {
  if (storage.mode !== 'embedded') {
    throw new StileError(
      'mode-clustered',
      "Kafka's brokers expire records by their own clocks, so there is nothing to confirm.",
    );
  }
  if (!holdsEmbeddedLog(storage.data)) throw new StileError('log-empty', `${storage.data} holds no log yet.`);
  const { now, isDoubted } = await confirmClock(storage.data);
  console.log(
    isDoubted
      ? `Retention now takes ${new Date(now).toISOString()} as the time. It runs at each start of the gateway, and every hour.`
      : 'Retention has no doubt about the clock.',
  );
}
