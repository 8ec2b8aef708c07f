import { errorMessage } from '../errors.ts';
import { LogError } from '../port.ts';
import type { Credentials } from './credentials.ts';

const CHECK_TOKEN = 'Check its issuer, audience and expiry, and kafka.sasl.';

/** kafkajs wraps an error once for each of its retry loops, and gathers those of a CreateTopics request. */
export function findRootCause(error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  const inner = 'errors' in error && Array.isArray(error.errors) ? error.errors[0] : error.cause;
  return inner ? findRootCause(inner) : error;
}

/** The protocol's name for the error, such as REBALANCE_IN_PROGRESS. */
export function readKafkaCode(error: unknown): string | undefined {
  const root = findRootCause(error);
  return root instanceof Error && 'type' in root && typeof root.type === 'string' ? root.type : undefined;
}

export function isFinal(error: unknown): boolean {
  const root = findRootCause(error);
  if (root instanceof LogError || isRefusedLogin(root)) return true;
  return readKafkaCode(root) !== undefined && root instanceof Error && 'retriable' in root && !root.retriable;
}

export function isDenial(error: unknown): boolean {
  return readKafkaCode(error)?.endsWith('_AUTHORIZATION_FAILED') === true;
}

/** True if the group has moved on, and a member only has to join again. */
export function isRebalance(error: unknown): boolean {
  const codes = ['REBALANCE_IN_PROGRESS', 'ILLEGAL_GENERATION', 'UNKNOWN_MEMBER_ID', 'NOT_COORDINATOR_FOR_GROUP'];
  return codes.includes(readKafkaCode(error) ?? '');
}

export function lacksReplicas(error: unknown): boolean {
  return readKafkaCode(error)?.startsWith('NOT_ENOUGH_REPLICAS') === true;
}

function isRefusedLogin(root: unknown): boolean {
  return root instanceof Error && root.name === 'KafkaJSSASLAuthenticationError';
}

export function explain(error: unknown, { tls, sasl }: Credentials): string {
  const root = findRootCause(error);
  const [code, message] = [readKafkaCode(root), errorMessage(root)];
  const username = sasl && 'username' in sasl ? sasl.username : undefined;
  if (message.startsWith('Broker -1 not found')) return 'a partition has no leader. Start the brokers that hold it.';
  if (lacksReplicas(root)) return `too few replicas are in sync (${code}). Start the brokers that are down.`;
  if (code === 'UNKNOWN_TOPIC_OR_PARTITION') return 'a topic is missing. Run "stile policy apply" to create it.';
  if (isDenial(root)) {
    return `its ACLs do not allow this${username ? ` for the user ${username}` : ''} (${code}). Grant it, or use other credentials.`;
  }
  // kafkajs overlooks the broker's refusal of a token, and its next request is then out of turn.
  if (code === 'ILLEGAL_SASL_STATE' && sasl?.mechanism === 'oauthbearer') {
    return `the OAuth token was refused, or this listener has no SASL. ${CHECK_TOKEN}`;
  }
  if (code === 'UNSUPPORTED_SASL_MECHANISM' || code === 'ILLEGAL_SASL_STATE') {
    return `the login was refused, because this listener does not offer ${sasl?.mechanism}. Check the port and kafka.sasl.`;
  }
  if (isRefusedLogin(root)) {
    if (username === undefined) return `the OAuth token was refused. ${CHECK_TOKEN}`;
    return `the login of ${username} was refused. Check the username, password and mechanism in kafka.sasl.`;
  }
  if (tls && /certificate|SSL routines|TLS connection/i.test(message)) {
    // OpenSSL wraps its reason in codes and source positions.
    const reason = /SSL routines:[^:]*:([^:]+)/.exec(message)?.[1] ?? message.replace('Connection error: ', '');
    return `TLS failed (${reason}). Check the port and kafka.tls.`;
  }
  // All that a broker does to a client that leaves out TLS or the login, or whose token it refuses.
  const wasClosed = /Closed connection|ECONNRESET|EPIPE/.test(message);
  if (wasClosed && sasl?.mechanism === 'oauthbearer') {
    return `${message}. If this lasts, the OAuth token is being refused. ${CHECK_TOKEN}`;
  }
  if (wasClosed && !(tls && sasl)) {
    return `${message}. If this lasts, check whether the listener demands kafka.tls or kafka.sasl.`;
  }
  return message;
}
