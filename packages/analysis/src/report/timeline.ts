import type { Assurance } from '@stile/assurance';
import { DAY_MS } from '@stile/log';
import { getOrCreate } from '../collections.ts';
import { isoTime } from '../format.ts';
import type { Users } from '../logins/users.ts';
import { matchesFilter } from '../source/source.ts';

const HOUR_MS = 3_600_000;
const MAX_PERIODS = 92;
/** The epoch is a Thursday, and weeks begin on Monday. */
const FIRST_MONDAY = 4 * DAY_MS;

export interface Period {
  readonly from: string;
  readonly counts: Readonly<Record<string, number>>;
}

export interface Periods {
  readonly periodMs: number;
  readonly periods: readonly Period[];
}

/** Counts by the hour, and gives them in periods that are few enough to draw. */
export class Timeline {
  readonly #hours = new Map<number, Record<string, number>>();

  add(time: number, series: string): void {
    const counts = getOrCreate(this.#hours, Math.floor(time / HOUR_MS) * HOUR_MS, (): Record<string, number> => ({}));
    counts[series] = (counts[series] ?? 0) + 1;
  }

  get periods(): Periods {
    const hours = [...this.#hours].sort(([one], [other]) => one - other);
    const [first, last] = [hours[0]?.[0] ?? 0, hours.at(-1)?.[0] ?? 0];
    const weeks = Math.ceil((last - first + 1) / (MAX_PERIODS * 7 * DAY_MS));
    const periodMs = [HOUR_MS, DAY_MS].find((size) => last - first < MAX_PERIODS * size) ?? weeks * 7 * DAY_MS;
    const start = Math.floor((first - FIRST_MONDAY) / periodMs) * periodMs + FIRST_MONDAY;
    const periods: { from: string; counts: Record<string, number> }[] = [];
    for (const [hour, counts] of hours) {
      while (start + periods.length * periodMs <= hour) {
        periods.push({ from: isoTime(start + periods.length * periodMs), counts: {} });
      }
      const sums = periods.at(-1)?.counts ?? {};
      for (const [series, count] of Object.entries(counts)) sums[series] = (sums[series] ?? 0) + count;
    }
    return { periodMs, periods };
  }
}

/** The states of a token, the best first. */
const ADOPTION = ['vetted', 'self-asserted', 'registered'] as const;

export interface Adopters {
  readonly institutions?: readonly string[];
  readonly subjects?: ReadonlySet<string | null>;
  readonly until?: number;
}

/** The people who held a token at the end of each period, counted by their best token. */
export function adoptionIn({ periods, periodMs }: Periods, users: Users, who: Adopters): Period[] {
  const bestState = ({ tokens }: Assurance): string | undefined =>
    ADOPTION.find((state) =>
      tokens.some(
        (token) => token.state === state && !token.suspended && matchesFilter(token.institution, who.institutions),
      ),
    );
  const subjects = [...users.streams.keys()].filter((subject) => who.subjects?.has(subject) ?? true);
  return periods.map(({ from }) => {
    const end = Math.min(Date.parse(from) + periodMs, who.until ?? Infinity) - 1;
    const counts: Record<string, number> = {};
    for (const subject of subjects) {
      const best = bestState(users.at(subject, end));
      if (best !== undefined) counts[best] = (counts[best] ?? 0) + 1;
    }
    return { from, counts };
  });
}
