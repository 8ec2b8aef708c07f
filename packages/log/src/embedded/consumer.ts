import { setImmediate as nextTurn } from 'node:timers/promises';
import { Dispatcher } from '../dispatcher.ts';
import type { Consumer, LogRecord, Topic } from '../port.ts';
import { backOffMs, pause, Signal } from '../waiting.ts';
import type { Folder } from './folder.ts';
import { lockGroup } from './group-lock.ts';

const COMMIT_MS = 1000;

export async function startConsumer(
  { directory, file, changes, report }: Folder,
  topic: Topic,
  group: string,
  handle: (record: LogRecord) => Promise<void>,
): Promise<Consumer> {
  const unlock = await lockGroup(directory, group, topic);
  const dispatcher = new Dispatcher(handle, report);
  const stopping = new AbortController();
  const grown = new Signal();
  const unlisten = changes.listen([topic], () => grown.notify());
  let committed: number | undefined;
  let next: number | undefined;
  let failures = 0;

  async function feed(): Promise<void> {
    while (!stopping.signal.aborted) {
      try {
        next ??= file.committed(group, topic);
        const page = file.page(topic, next);
        // Taken before any handler runs, so that no append can fall between the read and the wait.
        const more = page.isLast ? grown.wait() : nextTurn();
        failures = 0;
        next = page.next;
        dispatcher.add(page.records);
        await more;
        await dispatcher.whenRoom();
      } catch (error) {
        if (++failures === 1) report(`Cannot read ${topic} in ${directory}.`, error);
        await pause(backOffMs(failures), stopping.signal);
      }
    }
  }

  async function commit(): Promise<void> {
    const watermark = dispatcher.watermarks().get(0);
    if (watermark === undefined || watermark === committed) return;
    try {
      await file.commit(group, topic, watermark);
      committed = watermark;
    } catch (error) {
      report(`Cannot save the place of ${group} in ${topic}. After a restart it will see some records again.`, error);
    }
  }

  async function keepCommitting(): Promise<void> {
    while (!stopping.signal.aborted) {
      await pause(COMMIT_MS, stopping.signal);
      await commit();
    }
  }

  const running = Promise.all([feed(), keepCommitting()]);
  return {
    isHealthy: () => failures === 0 && !stopping.signal.aborted,
    lag: async () => file.countFrom(topic, next ?? file.committed(group, topic)) + dispatcher.backlog,
    async stop(): Promise<void> {
      stopping.abort();
      unlisten();
      grown.notify();
      await Promise.all([dispatcher.stop(), running]);
      await commit();
      unlock();
    },
  };
}
