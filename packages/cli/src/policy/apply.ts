import type { Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import { problemsError } from '@stile/files';
import { describeChanges, mergePolicyFile, readPolicyFile } from '@stile/policy';
import { PolicyView } from '@stile/projections';
import { damageError } from '../log-identity.ts';
import { count } from '../output.ts';
import { prepareToWrite, publishedPolicy, warn, withEventStore } from '../storage.ts';

const MOST_ROUNDS = 8;
const MOST_WARNINGS = 20;

interface Options {
  readonly dryRun?: boolean;
  /** Prints nothing. */
  readonly quiet?: boolean;
}

/** Resolves with whether it published. */
export async function applyPolicy(settings: Settings, options: Options): Promise<boolean> {
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const outcome = await tryToApply(settings, options);
    if (outcome === 'published' || outcome === 'left') return outcome === 'published';
    if (outcome === 'rival') break;
    if (!options.quiet) console.error('A push or a refresh was published first. Starting again from that version.');
  }
  throw new StileError(
    'policy-contended',
    'Another policy was published at the same moment, so this one was not. Run the command again to see the new difference.',
  );
}

type Outcome = 'published' | 'left' | 'overtaken' | 'rival';

async function tryToApply(settings: Settings, { dryRun, quiet }: Options): Promise<Outcome> {
  const [say, caution] = quiet ? [ignore, ignore] : [console.log, warn];
  // The new policy must follow the very version whose aggregates its own were compared with.
  let compared: Awaited<ReturnType<typeof publishedPolicy>> | undefined;
  const file = await readPolicyFile(settings.policy, async () => {
    compared = await withEventStore(settings, (eventStore) => publishedPolicy(eventStore, settings));
    return compared.document;
  });
  for (const warning of file.warnings) caution(warning);

  return withEventStore(settings, async (eventStore) => {
    const created = dryRun ? [] : await prepareToWrite(eventStore);
    const damage = eventStore.health.damageToLogins();
    if (damage !== undefined) throw damageError(damage);
    if (created.length > 0 && !quiet) console.error(`Created ${count(created.length, 'topic')}.`);
    const head = compared ?? (await publishedPolicy(eventStore, settings));
    const takesPushes = settings.stepupAccounts?.management ?? settings.stepupAccounts?.authorsFile;
    if (head.version > 0 && head.document === undefined && takesPushes) {
      caution('The policy in force cannot be read, so what was pushed to the management API is lost. Push it again.');
    }
    const { document, conflicts, warnings } = mergePolicyFile(file.document, head.document);
    if (conflicts.length > 0) throw conflictError(conflicts, settings.policy);
    for (const warning of warnings.slice(0, MOST_WARNINGS)) caution(warning);
    if (warnings.length > MOST_WARNINGS) caution(`And ${warnings.length - MOST_WARNINGS} more of this kind.`);

    const changes = describeChanges(head.document, document);
    say(changes.join('\n') || `No changes. Policy version ${head.version} stays in force.`);
    if (changes.length === 0) return 'left';
    if (dryRun) {
      const { previewImpact } = await import('../log/what-if.ts');
      if (head.document !== undefined) say(`\n${await previewImpact(document, eventStore, settings)}\n`);
      say('This was a dry run: nothing was published.');
      return 'left';
    }
    const policies = await PolicyView.open(eventStore, settings.skipUnreadable);
    if (await policies.publish(document, head.version, 'apply')) {
      say(`Policy version ${head.version + 1} is in force.`);
      return 'published';
    }
    // Another operator's file would be undone unseen. What a push or a refresh brought is kept.
    return (await policies.current()).rulesVersion > head.version ? 'rival' : 'overtaken';
  });
}

export function conflictError(conflicts: readonly string[], source: string): StileError {
  return problemsError(
    'policy-conflict',
    conflicts.map((message) => ({ source, message })),
  );
}

function ignore(): void {}
