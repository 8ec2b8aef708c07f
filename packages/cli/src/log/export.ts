import { positionOf } from '@stile/journal';
import type { Settings } from '@stile/runtime';
import { write } from '../output.ts';
import { withJournal } from '../storage.ts';

/** The personal topic is left out: an export must not outlive an erasure. */
const EXPORTED = ['policy', 'assurance', 'usage', 'requests', 'decisions', 'responses'] as const;

export function exportLog(settings: Settings): Promise<void> {
  return withJournal(settings, async (journal) => {
    const missing = await journal.log.missingTopics();
    for (const topic of EXPORTED.filter((each) => !missing.includes(each))) {
      for await (const entries of journal.read(topic)) {
        const lines = entries.map(({ record, event, fault }) => {
          if (fault !== undefined) {
            console.error(`Record ${positionOf(record)} cannot be read. ${fault}`);
            process.exitCode = 1;
          }
          const plain =
            event?.type === 'PolicyPublished' ? { ...event, content: event.content.toString('base64') } : event;
          return plain === undefined ? '' : `${JSON.stringify(plain)}\n`;
        });
        await write(lines.join(''));
      }
    }
  });
}
