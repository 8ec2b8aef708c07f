import { isAhead, isFresh, type Usage } from '@stile/assurance';
import { totpWindow } from '@stile/factors';

/** Whether the token's present code is refused because it was used while the clocks were ahead. */
export function isBlockedByClock(usage: Usage, now: number): boolean {
  const { last } = totpWindow(now);
  return isAhead(usage, last) && !isFresh(usage, last) && !isFresh(usage, last + 1);
}
