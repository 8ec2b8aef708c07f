// An error page links to itself in the other language. The request that failed may have been a POST, or may not fail in
// the same way twice, so the link carries what the page shows, sealed, and nothing is stored.
import { PATHS } from '@stile/config';
import type { ErrorView } from '@stile/pages';
import type { Front } from '../front.ts';
import type { Known } from './frame.ts';

export const ERROR_PATH = `${PATHS.login}/error`;
const CONTEXT = 'error page';

export interface SealedError extends Pick<Known, 'login' | 'service'> {
  readonly status: number;
  readonly view: Omit<ErrorView, 'retry' | 'giveUp'>;
  /** The page's forms. Their CSRF token stays out of the link, and is given again only to the login's own browser. */
  readonly forms: readonly ('retry' | 'giveUp')[];
}

export function errorUrl(status: number, shown: ErrorView, { login, service }: Known, front: Front): string {
  const { retry: _retry, giveUp: _giveUp, ...view } = shown;
  const forms = (['retry', 'giveUp'] as const).filter((name) => shown[name] !== undefined);
  const error: SealedError = { status, view, forms, login, service };
  return `${front.addresses.basePath}${ERROR_PATH}?page=${front.sealer.sealText(CONTEXT, error)}`;
}

export function openError(sealed: string | undefined, front: Front): SealedError | undefined {
  return front.sealer.openText<SealedError>(CONTEXT, sealed);
}
