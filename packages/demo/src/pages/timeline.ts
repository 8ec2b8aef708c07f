import { topicForType } from '@stile/events';
import { type Html, html, type Language } from '@stile/pages';
import type { LoginEvent } from '../login-events.ts';
import { TEXT } from '../messages/index.ts';

const FAILURES: readonly LoginEvent['type'][] = [
  'FirstFactorFailed',
  'SecondFactorRejected',
  'AuthenticationCancelled',
  'AuthenticationRefused',
];

/** By time, and within one millisecond each cause before its effect: topics have no order among them. */
function inOrder(events: readonly LoginEvent[]): LoginEvent[] {
  const byId = new Map(events.map((event) => [event.id, event]));
  const depth = (event: LoginEvent | undefined): number => (event ? 1 + depth(byId.get(event.cause ?? '')) : 0);
  return [...byId.values()].sort((a, b) => a.time - b.time || depth(a) - depth(b));
}

function keyFact(event: LoginEvent, language: Language): string | undefined {
  if (event.type === 'AuthenticationRefused') return event.reason;
  if (event.type === 'SecondFactorRejected') return event.inputs.proof?.result;
  const hasLevel = event.type === 'StepUpRequired' || event.type === 'AuthenticationGranted';
  return hasLevel ? TEXT[language].level(String(event.level)).toLowerCase() : undefined;
}

function describe(event: LoginEvent, language: Language): string {
  const { events, leftExpired } = TEXT[language];
  return event.type === 'AuthenticationCancelled' && event.interruption === 'expired'
    ? leftExpired
    : events[event.type];
}

function entry(event: LoginEvent, start: number, language: Language): Html {
  const fact = keyFact(event, language);
  const seconds = ((event.time - start) / 1000).toFixed(3);
  return html`<li${FAILURES.includes(event.type) && html` class="failure"`}><details>
    <summary class="small">
      <strong>${event.type}</strong>
      <span class="muted">${topicForType(event.type)} · <time datetime="${new Date(event.time).toISOString()}">+${seconds} s</time></span>
      <span>${describe(event, language)} ${fact && html`<code>${fact}</code>`}</span>
    </summary>
    <pre class="source">${JSON.stringify(event, undefined, 2)}</pre>
  </details></li>`;
}

export function timeline(events: readonly LoginEvent[], language: Language): Html {
  const ordered = inOrder(events);
  const start = ordered[0]?.time ?? 0;
  return html`<ol class="timeline">${ordered.map((event) => entry(event, start, language))}</ol>`;
}
