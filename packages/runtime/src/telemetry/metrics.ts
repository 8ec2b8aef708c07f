import { type Counter, metrics } from '@opentelemetry/api';

export function counter(name: string, description: string): Counter {
  return metrics.getMeter('stile').createCounter(`stile.${name}`, { description });
}
