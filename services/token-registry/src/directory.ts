import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Assurance } from '@stile/assurance';
import { type AssuranceView, IDENTITY, type PersonalData } from '@stile/journal';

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
  readonly #texts = new Map<string, string>();

  constructor(view: AssuranceView, personal: PersonalData) {
    this.#view = view;
    this.#personal = personal;
    view.personalListeners.add((subject, item) => item === IDENTITY && this.#texts.delete(subject));
  }

  /** Opens the details that no search has needed yet, a few at a time, so that logins go on meanwhile. */
  async prepare(): Promise<void> {
    let opened = 0;
    for (const [subject] of this.#view.users()) {
      if (this.#texts.has(subject)) continue;
      this.#open(subject);
      if (++opened % OPENED_PER_TURN === 0) await nextTurn();
    }
  }

  /** Those who pass `isWanted`, and whose name, address or subject holds every word of the query. */
  async search(query: string, isWanted: (user: Assurance) => boolean): Promise<Match[]> {
    if (this.#view.size - this.#texts.size > OPENED_PER_TURN) await this.prepare();
    const words = [...new Set(folded(query).split(/\s+/).filter(Boolean))];
    const matches: Match[] = [];
    for (const [subject, user] of this.#view.users()) {
      const text = this.#texts.get(subject) ?? this.#open(subject);
      if (words.every((word) => text.includes(word)) && isWanted(user)) matches.push({ subject, user, text });
    }
    return matches;
  }

  #open(subject: string): string {
    const { displayName, name, mail } = this.#personal.identity(subject) ?? {};
    const text = folded([displayName, name, mail].filter(Boolean).join('\n'));
    this.#texts.set(subject, text);
    return text;
  }
}
