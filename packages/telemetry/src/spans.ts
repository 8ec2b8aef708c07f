import { type Attributes, SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { active, type Tracing } from './active.ts';
import { timed } from './metrics.ts';
import { extractContext, injectTraceparent, newTraceparent } from './traceparent.ts';

/** The stages of a login, and what each does with which topic. A name is a span's name and a label's value. */
const STAGES = {
  'accept request': ['send', 'requests'],
  'accept first factor': ['send', 'requests'],
  'accept second factor': ['send', 'requests'],
  'accept cancellation': ['send', 'requests'],
  decide: ['process', 'requests'],
  'record decision': ['send', 'decisions'],
  sign: ['process', 'decisions'],
} as const;

type Stage = keyof typeof STAGES;
type Work<T> = (traceparent: string) => Promise<T>;

/** Runs `work` as a stage of a login, and gives it the W3C trace context for the events that it writes. */
export function inSpan<T>(stage: Stage, parent: string | null, attributes: Attributes, work: Work<T>): Promise<T> {
  const { tracing } = active;
  return timed(stage, () =>
    tracing === undefined ? work(parent ?? newTraceparent()) : traced(tracing, stage, parent, attributes, work),
  );
}

async function traced<T>(
  tracing: Tracing,
  stage: Stage,
  parent: string | null,
  attributes: Attributes,
  work: Work<T>,
): Promise<T> {
  const { tracer, system, topicPrefix } = tracing;
  const [operation, topic] = STAGES[stage];
  const messaging = {
    'messaging.system': system,
    'messaging.operation.type': operation,
    'messaging.destination.name': topicPrefix + topic,
  };
  const kind = operation === 'send' ? SpanKind.PRODUCER : SpanKind.CONSUMER;
  const span = tracer.startSpan(
    stage,
    { kind, attributes: { ...messaging, ...attributes } },
    extractContext(tracing, parent),
  );
  try {
    return await work(injectTraceparent(tracing, span));
  } catch (error) {
    // Only the code: a message may quote someone's text.
    const code = (error as { code?: unknown } | undefined)?.code;
    span.setAttribute('error.type', typeof code === 'string' ? code : 'internal');
    span.setStatus({ code: SpanStatusCode.ERROR });
    throw error;
  } finally {
    span.end();
  }
}
