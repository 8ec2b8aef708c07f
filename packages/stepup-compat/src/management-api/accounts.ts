import { createHash, timingSafeEqual } from 'node:crypto';
import { loadAuthors, loadPassword, type Settings } from '@stile/config';
import { HttpRefusal } from '@stile/registry';
import { countFault, type Logger } from '@stile/telemetry';
import type { FastifyRequest } from 'fastify';

const NAMES = ['management', 'lifecycle'] as const;
export type Account = (typeof NAMES)[number];

const authorNames = new WeakMap<FastifyRequest, string>();

/** timingSafeEqual needs inputs of equal length. */
const digest = (credentials: string | Buffer): Buffer => createHash('sha256').update(credentials).digest();

/** The function that it returns throws unless a request has this account's password. An author counts as `management`. */
export function createAuthenticator(
  { stepupAccounts }: Settings,
  logger: Logger,
): (request: FastifyRequest, needed: Account) => void {
  const onError = (error: unknown): void => {
    countFault('file-unusable');
    logger.error({ error }, 'A changed password file cannot be used, so the last good passwords stay.');
  };
  const accounts = NAMES.map((name) => ({ name, password: loadPassword(stepupAccounts?.[name], onError) }));
  const authors = loadAuthors(stepupAccounts?.authorsFile, onError);

  return (request, needed) => {
    const given = digest(Buffer.from(/^Basic +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '', 'base64'));
    const [match] = [
      ...accounts.map(({ name, password }) => ({ name, account: name, secret: password() })),
      ...[...authors()].map(([name, secret]) => ({ name, account: 'management', secret })),
    ].filter(({ name, secret }) => secret !== undefined && timingSafeEqual(given, digest(`${name}:${secret}`)));
    if (match === undefined) {
      const message = `Log in as ${needed}, by HTTP Basic, with the password in the setting stepupAccounts.${needed}.`;
      throw new HttpRefusal(401, 'unauthenticated', message);
    }
    if (match.account !== needed) throw new HttpRefusal(403, 'not-allowed', `This route is for the account ${needed}.`);
    authorNames.set(request, match.name);
  };
}

/** The name under which the log records what this request changes. */
export function readAuthor(request: FastifyRequest): string {
  const name = authorNames.get(request);
  if (name === undefined) throw new TypeError('This request was not admitted.');
  return name;
}
