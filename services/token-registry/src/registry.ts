import { DEFAULT_POLICY, indexPolicy, liveTokens, type Token, type Usage } from '@stile/assurance';
import type { Actor } from '@stile/events';
import { type AssuranceView, type Journal, PersonalData } from '@stile/journal';
import { loadSecret, Sealer, type Settings, StileError, shown, subjectOf } from '@stile/runtime';
import { OPERATOR } from './commands/callers.ts';
import { importTokens } from './commands/import.ts';
import { actOnToken, revokeEverything } from './commands/oversight.ts';
import type { ImportedUser } from './token-import.ts';
import { AssuranceWriter } from './writer.ts';

export interface RegistryKeys {
  readonly subjects: Sealer;
  readonly personal: Sealer;
}

export interface HeldToken extends Token {
  readonly label: string | undefined;
  readonly usage: Usage;
}

export interface ImportResult {
  readonly added: number;
  /** Were there, and are now vetted. */
  readonly upgraded: number;
  readonly unchanged: number;
  /** Were revoked earlier, and stay so. */
  readonly revoked: number;
}

export function loadRegistryKeys({ keys }: Settings): RegistryKeys {
  return { subjects: new Sealer(loadSecret(keys, 'subject')), personal: new Sealer(loadSecret(keys, 'personal')) };
}

/** The operations on users' tokens. Users are named as the upstream IdP names them. */
export class Registry {
  readonly #view: AssuranceView;
  readonly #subjects: Sealer;
  readonly #personal: PersonalData;
  readonly #writer: AssuranceWriter;

  constructor(journal: Journal, view: AssuranceView, keys: RegistryKeys) {
    this.#view = view;
    this.#subjects = keys.subjects;
    this.#personal = new PersonalData(view, keys.personal);
    this.#writer = new AssuranceWriter(journal, view, this.#personal);
  }

  async tokensOf(name: string): Promise<HeldToken[]> {
    await this.#view.catchUp();
    const subject = subjectOf(name, this.#subjects);
    return liveTokens(this.#writer.user(subject)).map((token) => ({
      ...token,
      label: this.#personal.token(subject, token.id)?.label,
      usage: this.#view.usageOf(token),
    }));
  }

  async import(users: ReadonlyMap<string, ImportedUser>, actor: Actor): Promise<ImportResult> {
    const commands = new Map([...users].map(([subject, { name, tokens }]) => [subject, importTokens(name, tokens)]));
    const written = await this.#writer.execute(commands, actor);
    const added = written.filter(({ type }) => type === 'TokenRegistered').length;
    const changed = new Set(written.flatMap((event) => ('tokenId' in event ? [event.tokenId] : []))).size;
    const states = [...users].flatMap(([subject, { tokens }]) =>
      tokens.map(({ id }) => this.#writer.user(subject).tokens.find((token) => token.id === id)?.state),
    );
    const revoked = states.filter((state) => state === 'revoked').length;
    return { added, upgraded: changed - added, unchanged: states.length - changed - revoked, revoked };
  }

  /** Returns the ids of the tokens that this revoked. A name or id that matches nothing is an error: it may be a typo. */
  async revoke(name: string, tokenId: string | undefined, actor: Actor): Promise<string[]> {
    const subject = subjectOf(name, this.#subjects);
    await this.#view.catchUp();
    const { tokens } = this.#writer.user(subject);
    if (tokens.length === 0) {
      throw new StileError(
        'subject-unknown',
        `${shown(name)} has never held a token. A subject is compared exactly: check its spelling and case.`,
      );
    }
    if (tokenId !== undefined && !tokens.some(({ id }) => id === tokenId)) {
      throw new StileError(
        'token-unknown',
        `${shown(name)} has no token ${shown(tokenId)}. stile tokens list shows their ids.`,
      );
    }
    const official = { caller: OPERATOR, policy: indexPolicy(DEFAULT_POLICY) };
    const command =
      tokenId === undefined ? revokeEverything(undefined) : actOnToken(official, 'revoke', tokenId, undefined);
    const written = await this.#writer.execute(new Map([[subject, command]]), actor);
    return written.flatMap((event) => ('tokenId' in event ? [event.tokenId] : []));
  }
}
