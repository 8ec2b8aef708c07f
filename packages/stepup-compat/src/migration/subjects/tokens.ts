// Brings the log's migrated tokens in line with an export of the system that they came from.
import { liveTokens, type Token } from '@stile/assurance';
import type { Credential } from '@stile/factors';
import type { SubjectKey } from '@stile/keys';
import type { PersonalItem } from '@stile/projections';
import type { Command, NewFact } from '@stile/registry';
import { findExcess, type ImportedToken, importTokens } from '@stile/registry';
import { deriveSuccessorId, isMigrated, migratedId, missingNoteId } from './ids.ts';
import type { Population } from './population.ts';

const MISSING = { reason: 'The export of the former system no longer held this token.' };

export interface ExportedToken {
  /** What the former system calls it, in every export. A device that was enrolled again has another. */
  readonly sourceId: string;
  readonly name: string;
  readonly institution: string;
  readonly type: string;
  readonly credential: Credential;
  readonly vetted: boolean;
  /** It is not imported now. If it was before, it stays. */
  readonly isLeftOut: boolean;
}

/**
 * `returned`: an earlier run revoked it, since that run's export lacked it.
 * `vetted-here`: the export has it as self-asserted, and Stile as vetted.
 */
type TokenChange = 'added' | 'returned' | 'upgraded' | 'unchanged' | 'vetted-here' | 'revoked-here';

export interface TokenPlan {
  readonly changeCounts: Readonly<Record<TokenChange, number>>;
  /** Live tokens of earlier runs. */
  readonly earlier: number;
  /** Those of them that the export lacks. They are revoked. */
  readonly missing: readonly { readonly name: string | undefined; readonly token: Token }[];
  /** For each subject who would exceed a limit on tokens, the first token above it. */
  readonly excess: readonly { readonly sourceId: string; readonly message: string }[];
  /** By subject. */
  readonly commands: ReadonlyMap<string, Command>;
}

interface SubjectChanges {
  readonly name: string;
  readonly add: ImportedToken[];
  /** Of each token in `add`. */
  readonly sourceIds: string[];
  readonly revoke: string[];
}

export function planTokens(
  exported: readonly ExportedToken[],
  population: Population,
  subjects: SubjectKey,
): TokenPlan {
  const changeCounts = { added: 0, returned: 0, upgraded: 0, unchanged: 0, 'vetted-here': 0, 'revoked-here': 0 };
  const present = new Set<string>();
  const changesBySubject = new Map<string, SubjectChanges>();
  const changesFor = (subject: string, name: string): SubjectChanges => {
    const work = changesBySubject.get(subject) ?? { name, add: [], sourceIds: [], revoke: [] };
    changesBySubject.set(subject, work);
    return work;
  };

  for (const { sourceId, name, institution, type, credential, vetted, isLeftOut } of exported) {
    const subject = subjects.pseudonymise(name);
    const first = migratedId(subjects.hash('migrated token', JSON.stringify([subject, sourceId, type, credential])));
    const { id, change } = resolveTokenChange(first, vetted, subject, population);
    present.add(id);
    if (isLeftOut) continue;
    changeCounts[change]++;
    if (change !== 'added' && change !== 'returned' && change !== 'upgraded') continue;
    const work = changesFor(subject, name);
    work.add.push({ id, type, institution, vetted, credential });
    work.sourceIds.push(sourceId);
  }

  let earlier = 0;
  const missing: TokenPlan['missing'][number][] = [];
  for (const [subject, user] of population.users()) {
    for (const token of liveTokens(user).filter(({ id }) => present.has(id) || isMigrated(id))) {
      earlier++;
      if (present.has(token.id)) continue;
      const name = population.findName(subject);
      missing.push({ name, token });
      changesFor(subject, name ?? '').revoke.push(token.id);
    }
  }
  const excess = [...changesBySubject].flatMap(([subject, { add, sourceIds, revoke }]) => {
    const found = findExcess(population.getUser(subject), add, revoke.length);
    return found ? [{ sourceId: sourceIds[found.index] ?? '', message: found.message }] : [];
  });
  return {
    changeCounts,
    excess,
    earlier,
    missing,
    commands: new Map([...changesBySubject].map(([subject, work]) => [subject, toCommand(work)])),
  };
}

function resolveTokenChange(
  first: string,
  vetted: boolean,
  subject: string,
  population: Population,
): { id: string; change: TokenChange } {
  const { tokens } = population.getUser(subject);
  for (let id = first; ; id = deriveSuccessorId(id)) {
    const state = tokens.find((token) => token.id === id)?.state;
    if (state === undefined) return { id, change: id === first ? 'added' : 'returned' };
    if (state === 'vetted') return { id, change: vetted ? 'unchanged' : 'vetted-here' };
    if (state !== 'revoked') return { id, change: vetted || state === 'registered' ? 'upgraded' : 'unchanged' };
    if (!population.has(subject, missingNoteId(id))) return { id, change: 'revoked-here' };
  }
}

function toCommand({ name, add, revoke }: SubjectChanges): Command {
  return (aggregate) => {
    const ending = liveTokens(aggregate.user).flatMap(({ id }) => (revoke.includes(id) ? [id] : []));
    const added = importTokens(name, add, ending.length)(aggregate);
    if (ending.length === 0) return added;
    const revocations = ending.map(
      (tokenId): NewFact => ({ type: 'TokenRevoked', tokenId, note: missingNoteId(tokenId) }),
    );
    const notes = ending.map((id): [string, PersonalItem] => [missingNoteId(id), MISSING]);
    return {
      facts: [...revocations, ...added.facts],
      store: new Map([...(added.store ?? []), ...notes]),
      erase: [...(added.erase ?? []), ...ending],
    };
  };
}
