import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Assurance, liveTokens } from '@stile/assurance';
import type { AssuranceView, PersonalData } from '@stile/journal';

const OPENED_PER_TURN = 500;

export interface Match {
  readonly subject: string;
  readonly user: Assurance;
  /** Sorts by the name that is shown. */
  readonly text: string;
}

/** Without case or accents, since nobody at a desk types those. */
function folded(text: string): string {
  return text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
}

/** Finds people by their details. Those are sealed in the log, so they are searched in memory, and stored nowhere else. */
export class Directory {
  readonly #view: AssuranceView;
  readonly #personal: PersonalData;
  readonly #texts = new Map<string, { readonly version: number; readonly text: string }>();

  constructor(view: AssuranceView, personal: PersonalData) {
    this.#view = view;
    this.#personal = personal;
    view.personalListeners.add((subject) => this.#texts.delete(subject));
  }

  /** Opens the details that no search has needed yet, a few at a time, so that logins go on meanwhile. */
  async prepare(): Promise<void> {
    let opened = 0;
    for (const [subject, user] of this.#view.users()) {
      if (this.#texts.has(subject)) continue;
      this.#open(subject, user);
      if (++opened % OPENED_PER_TURN === 0) await nextTurn();
    }
  }

  /** Those who pass `isWanted`, and whose name, address, subject or YubiKey's number holds every word of the query. */
  async search(query: string, isWanted: (user: Assurance) => boolean): Promise<Match[]> {
    if (this.#view.size - this.#texts.size > OPENED_PER_TURN) await this.prepare();
    const words = [...new Set(folded(query).split(/\s+/).filter(Boolean))];
    const matches: Match[] = [];
    for (const [subject, user] of this.#view.users()) {
      const known = this.#texts.get(subject);
      const text = known?.version === user.version ? known.text : this.#open(subject, user);
      if (words.every((word) => text.includes(word)) && isWanted(user)) matches.push({ subject, user, text });
    }
    return matches;
  }

  #open(subject: string, user: Assurance): string {
    const { displayName, name, mail } = this.#personal.identity(subject) ?? {};
    // The number is printed on the key, so the desk can tell whose a found one is.
    const keys = liveTokens(user)
      .filter(({ type }) => type === 'yubikey')
      .map(({ id }) => this.#personal.token(subject, id)?.credential.identifier);
    const text = folded([displayName, name, mail, ...keys].filter(Boolean).join('\n'));
    this.#texts.set(subject, { version: user.version, text });
    return text;
  }
}
