import type { Factor } from './factor.ts';
import { totp } from './totp/index.ts';

export type * from './factor.ts';

/** By token type. */
export const FACTORS: ReadonlyMap<string, Factor> = new Map([['totp', totp]]);
