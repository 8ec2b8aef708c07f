import type { Random } from './random.ts';

export interface Input {
  /** What the budget is reckoned by, and what is saved if the case fails. */
  readonly bytes: Buffer;
  read(): unknown;
}

export interface Target {
  readonly name: string;
  /** A valid input with mutations that add about `room` bytes at most. With no room, it is left valid. */
  make(random: Random, room: number): Input;
  /** The only kind of error that the reader may throw. */
  readonly refusal: abstract new (
    ...parts: never[]
  ) => Error & { readonly code: string };
}
