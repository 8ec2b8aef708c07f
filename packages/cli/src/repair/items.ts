import { type Assurance, liveTokens } from '@stile/assurance';
import type { EventOn } from '@stile/events';
import type { Sealer } from '@stile/keys';
import { type AssuranceView, type EventStore, IDENTITY } from '@stile/projections';
import { unopenableItems } from './scan.ts';
import { type BackupReader, decodeBackup } from './survey.ts';

export interface ItemRepair {
  /** From the backup. */
  readonly recovered: readonly EventOn<'personal' | 'usage' | 'policy'>[];
  /** Keys in `personal` that are damaged, and that the backup lacks. They are erased. */
  readonly lost: readonly string[];
}

interface Context {
  readonly eventStore: EventStore;
  readonly view: AssuranceView;
  readonly personal: Sealer;
  /** The subjects whose streams the repair changes, as they will be. */
  readonly repaired: ReadonlyMap<string, Assurance>;
  /** The latest version that the log still holds. */
  readonly policyVersion: number;
}

/** Plans the repair of the topics beside `assurance`. Nothing that was erased on purpose comes back. */
export async function planItemRepair(context: Context, readBackup: BackupReader): Promise<ItemRepair> {
  const { eventStore, view, personal, repaired, policyVersion } = context;
  const hasLoss = (topic: string): boolean => eventStore.health.losses.some((loss) => loss.topic === topic);
  const unreadable = view.integrity.unreadableItems('personal');
  const damaged = new Set([...unreadable, ...unopenableItems(view, personal)]);
  const recovered = new Map<string, EventOn<'personal' | 'usage' | 'policy'>>();

  const isWanted = ({ subject, item, sealed }: EventOn<'personal'>): boolean => {
    // The key of an unreadable record may be damaged too, so any absent item may be the one.
    const isAbsent = (hasLoss('personal') || unreadable.length > 0) && view.sealed(subject, item) === undefined;
    if (!isAbsent && !damaged.has(`${subject}:${item}`)) return false;
    const user = repaired.get(subject) ?? view.userDespiteDamage(subject);
    return isNeeded(user, item) && personal.open(`personal ${subject}:${item}`, sealed) !== undefined;
  };
  if (damaged.size > 0 || eventStore.health.losses.length > 0) {
    await readBackup(async (records) => {
      for (const event of await decodeBackup(eventStore, 'personal', records))
        if (isWanted(event)) recovered.set(`${event.subject}:${event.item}`, event);
      for (const event of hasLoss('usage') ? await decodeBackup(eventStore, 'usage', records) : [])
        if (event.sequence > view.usage(event.tokenId).sequence) recovered.set(event.id, event);
      for (const event of hasLoss('policy') ? await decodeBackup(eventStore, 'policy', records) : [])
        if (event.version > policyVersion) recovered.set(event.id, event);
    });
  }
  return { recovered: [...recovered.values()], lost: [...damaged].filter((key) => !recovered.has(key)) };
}

function isNeeded(user: Assurance, item: string): boolean {
  const isHeld = [...liveTokens(user).map(({ id }) => id), user.recovery?.setId, user.credential?.id].includes(item);
  if (isHeld || user.version === 0 || user.tokens.some(({ id }) => id === item)) return isHeld;
  // What is left is the name, and notes. After an erasure the backup cannot tell the old ones from the new.
  return user.forgottenAt === undefined || (item === IDENTITY && user.forgottenAt < user.version);
}
