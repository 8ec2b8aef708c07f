import { PolicyView } from '@stile/journal';
import { describeChanges, readPolicyFile } from '@stile/policy';
import { type Settings, StileError } from '@stile/runtime';
import { count } from '../output.ts';
import { publishedPolicy, warn, withJournal } from '../storage.ts';

export async function applyPolicy(settings: Settings, { dryRun }: { readonly dryRun?: boolean }): Promise<void> {
  // The new policy must follow the very version whose aggregates its own were compared with.
  let compared: Awaited<ReturnType<typeof publishedPolicy>> | undefined;
  const { document, warnings } = await readPolicyFile(settings.policy, async () => {
    compared = await withJournal(settings, (journal) => publishedPolicy(journal, settings));
    return compared.document;
  });
  for (const warning of warnings) warn(warning);

  await withJournal(settings, async (journal) => {
    const created = dryRun ? [] : await journal.log.ensureTopics();
    if (created.length > 0) console.error(`Created ${count(created.length, 'topic')}.`);
    const head = compared ?? (await publishedPolicy(journal, settings));
    const changes = describeChanges(head.document, document);
    if (changes.length === 0) return console.log(`No changes. Policy version ${head.version} stays in force.`);

    console.log(changes.join('\n'));
    if (dryRun) {
      const { previewImpact } = await import('../log/what-if.ts');
      if (head.document !== undefined) console.log(`\n${await previewImpact(document, journal, settings)}\n`);
      return console.log('This was a dry run: nothing was published.');
    }
    const policies = await PolicyView.open(journal, settings.skipUnreadable);
    if (!(await policies.publish(document, head.version, 'apply'))) {
      throw new StileError(
        'policy-contended',
        'Another policy was published at the same moment, so this one was not. Run the command again to see the new difference.',
      );
    }
    console.log(`Policy version ${head.version + 1} is in force.`);
  });
}
