import type { DamageCode } from './damage.ts';

/** A view cannot answer now. Whoever asked must stop, and may try again. */
export class ViewError extends Error {
  override readonly name = 'ViewError';
  readonly code: 'policy-missing' | 'policy-unreadable' | DamageCode;

  constructor(code: ViewError['code'], message: string) {
    super(message);
    this.code = code;
  }
}
