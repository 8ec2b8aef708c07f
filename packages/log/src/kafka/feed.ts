import type { Dispatcher } from '../dispatcher.ts';
import type { Position, Topic } from '../port.ts';
import { backOffMs, isWorthReporting, pause } from '../waiting.ts';
import type { Client } from './client.ts';
import { Connection } from './connection.ts';
import type { Fetched } from './fetch.ts';
import type { Assignment } from './membership.ts';
import { samePartition } from './partitions.ts';
import { tail } from './tail.ts';

export interface Feed {
  isHealthy(): boolean;
  /** The dispatcher has been given all before these. */
  positions(): readonly Position[];
  /** The dispatcher gets nothing more once this returns. */
  stop(): void;
}

/** Fetches a member's partitions into its dispatcher, for one generation of the group. */
export function startFeed(client: Client, topic: Topic, assignment: Assignment, dispatcher: Dispatcher): Feed {
  const connection = new Connection(client);
  const stopping = new AbortController();
  let { positions } = assignment;
  let failures = 0;

  async function take({ records, next, beyondEnd }: Fetched): Promise<boolean> {
    if (stopping.signal.aborted) return false;
    failures = 0;
    dispatcher.add(records);
    positions = positions.map((old) => {
      if (!beyondEnd.some((lost) => samePartition(lost, old))) {
        return next.find((position) => samePartition(position, old)) ?? old;
      }
      client.report(`Partition ${old.partition} of ${client.nameOf(topic)} has lost records. It is read anew.`);
      return { ...old, offset: 0 };
    });
    await dispatcher.whenRoom();
    return beyondEnd.length === 0;
  }

  async function feed(): Promise<void> {
    while (!stopping.signal.aborted) {
      try {
        // New partitions are shared out by the group, so they are no reason to stop here.
        await tail(connection, [topic], positions, Number.POSITIVE_INFINITY, take);
      } catch (error) {
        if (stopping.signal.aborted) return;
        if (isWorthReporting(++failures)) client.report(`Cannot consume ${topic} for now.`, error);
        await pause(backOffMs(failures), stopping.signal);
      }
    }
  }

  if (positions.length > 0) void feed();
  return {
    isHealthy: () => failures === 0,
    positions: () => positions,
    stop(): void {
      stopping.abort();
      connection.close();
    },
  };
}
