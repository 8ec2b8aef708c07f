import { messageOf } from '../errors.ts';
import { LogError } from '../port.ts';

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
  if (root instanceof LogError) return true;
  return kafkaCodeOf(root) !== undefined && root instanceof Error && 'retriable' in root && !root.retriable;
}

export function explain(error: unknown): string {
  if (kafkaCodeOf(error) === 'UNKNOWN_TOPIC_OR_PARTITION') {
    return 'a topic is missing. Run "stile policy apply" to create it.';
  }
  return messageOf(rootOf(error));
}
