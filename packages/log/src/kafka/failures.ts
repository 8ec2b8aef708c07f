import { messageOf } from '../errors.ts';
import { LogError } from '../port.ts';
import type { Credentials } from './link.ts';

/** kafkajs wraps an error once for each of its retry loops, and gathers those of a CreateTopics request. */
function rootOf(error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  const inner = 'errors' in error && Array.isArray(error.errors) ? error.errors[0] : error.cause;
  return inner ? rootOf(inner) : error;
}

/** The protocol's name for the error, such as REBALANCE_IN_PROGRESS. */
export function kafkaCodeOf(error: unknown): string | undefined {
  const root = rootOf(error);
  return root instanceof Error && 'type' in root && typeof root.type === 'string' ? root.type : undefined;
}

export function isFinal(error: unknown): boolean {
  const root = rootOf(error);
  if (root instanceof LogError || isRefusedLogin(root)) return true;
  return kafkaCodeOf(root) !== undefined && root instanceof Error && 'retriable' in root && !root.retriable;
}

export function isDenial(error: unknown): boolean {
  return kafkaCodeOf(error)?.endsWith('_AUTHORIZATION_FAILED') === true;
}

function isRefusedLogin(root: unknown): boolean {
  return root instanceof Error && root.name === 'KafkaJSSASLAuthenticationError';
}

export function explain(error: unknown, { tls, sasl }: Credentials): string {
  const root = rootOf(error);
  const [code, message] = [kafkaCodeOf(root), messageOf(root)];
  if (code === 'UNKNOWN_TOPIC_OR_PARTITION') return 'a topic is missing. Run "stile policy apply" to create it.';
  if (isDenial(root)) {
    return `its ACLs do not allow this${sasl ? ` for the user ${sasl.username}` : ''} (${code}). Grant it, or use other credentials.`;
  }
  if (code === 'UNSUPPORTED_SASL_MECHANISM' || code === 'ILLEGAL_SASL_STATE') {
    return `the login was refused, because this listener does not offer ${sasl?.mechanism}. Check the port and kafka.sasl.`;
  }
  if (isRefusedLogin(root)) {
    return `the login of ${sasl?.username} was refused. Check the username, password and mechanism in kafka.sasl.`;
  }
  if (tls && /certificate|SSL routines|TLS connection/i.test(message)) {
    // OpenSSL wraps its reason in codes and source positions.
    const reason = /SSL routines:[^:]*:([^:]+)/.exec(message)?.[1] ?? message.replace('Connection error: ', '');
    return `TLS failed (${reason}). Check the port and kafka.tls.`;
  }
  // All that a broker does to a client that leaves out TLS or the login.
  if (/Closed connection|ECONNRESET|EPIPE/.test(message) && !(tls && sasl)) {
    return `${message}. If this lasts, check whether the listener demands kafka.tls or kafka.sasl.`;
  }
  return message;
}
