import { loadSecret } from './keys/index.ts';
import { Sealer } from './sealing.ts';

export function loadSubjectKey(keys: string): Sealer {
  return new Sealer(loadSecret(keys, 'subject'));
}

/** The pseudonym that stands for a user in the log. `subjects` holds subject.key. */
export function subjectOf(name: string, subjects: Sealer): string {
  return subjects.hash('subject', name);
}
