import { createHash, timingSafeEqual } from 'node:crypto';
import { countFault, type Logger, loadPassword, type Settings } from '@stile/runtime';
import { HttpRefusal } from '../failure.ts';

const NAMES = ['management', 'lifecycle'] as const;
export type Account = (typeof NAMES)[number];

/** Of equal length, whatever was given. */
const digest = (credentials: string | Buffer): Buffer => createHash('sha256').update(credentials).digest();

/** Gives the function that throws unless an Authorization header is that of the account. */
export function loadAccounts(
  { stepupAccounts }: Settings,
  logger: Logger,
): (header: string | undefined, needed: Account) => void {
  const onError = (error: unknown): void => {
    countFault('file-unusable');
    logger.error({ error }, 'A changed password file cannot be used, so the last good password stays.');
  };
  const accounts = NAMES.map((name) => ({ name, password: loadPassword(stepupAccounts?.[name], onError) }));

  return (header, needed) => {
    const given = digest(Buffer.from(/^Basic +(\S+)$/i.exec(header ?? '')?.[1] ?? '', 'base64'));
    const [match] = accounts.filter(({ name, password }) => {
      const secret = password();
      return secret !== undefined && timingSafeEqual(given, digest(`${name}:${secret}`));
    });
    if (match === undefined) {
      const message = `Log in as ${needed}, by HTTP Basic, with the password in the setting stepupAccounts.${needed}.`;
      throw new HttpRefusal(401, 'unauthenticated', message);
    }
    if (match.name !== needed) throw new HttpRefusal(403, 'not-allowed', `This route is for the account ${needed}.`);
  };
}
