import { TOPICS } from '@stile/log';
import { table } from '@stile/terminal';
import type { BackupContents } from './format.ts';
import { readBackup } from './read.ts';

export function describeContents({ counts, history }: BackupContents): string {
  const rows = TOPICS.map((topic) => [topic, String(counts.get(topic) ?? 0)]);
  return table([['TOPIC', 'RECORDS'], ...rows]) + (history ? '' : '\nThe history of logins is left out.');
}

export async function verifyBackup(file: string): Promise<void> {
  const contents = await readBackup(file, () => {});
  console.log(`${describeContents(contents)}\nThis backup of ${contents.createdAt} is whole.`);
}
