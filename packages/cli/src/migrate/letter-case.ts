import { StileError } from '@stile/errors';
import { shown } from '@stile/files';
import { type SubjectKey, secretFile } from '@stile/keys';
import { type Population, planLetterCase } from '@stile/registry';
import { count } from '@stile/terminal';
import type { Part } from './part.ts';

/** Each takes 71 bytes of subject.key, and a Kubernetes Secret holds 1 MiB. */
const MOST_KEPT = 10_000;
const MOST_NAMED = 20;

export interface CasePart extends Part {
  /** As it is once the migration is done. */
  readonly subjects: SubjectKey;
}

export function planCase(population: Population, present: SubjectKey, folder: string): CasePart {
  const { kept, clashes } = planLetterCase(population, present);
  const subjects = present.ignoringCase(kept);
  const path = secretFile(folder, 'subject');
  const changes = !present.ignoresCase || kept.size > 0;
  const pairs = clashes.slice(0, MOST_NAMED).map((names) => `  ${names.map(shown).join(' and ')}`);
  const alike = `The log holds ${count(clashes.length, 'pair')} of people whose names differ only in case`;
  const obstacles = [
    ...(clashes.length > 0 && !present.ignoresCase
      ? [`${alike}, and each pair would become one person. End one of each with stile forget.\n${pairs.join('\n')}`]
      : []),
    ...(kept.size > MOST_KEPT
      ? [
          `The log holds ${kept.size} people with a capital in their name, and at most ${MOST_KEPT} can keep their tokens. Migrate into a new installation.`,
        ]
      : []),
  ];
  return {
    subjects,
    summary: [
      'Subjects: compared without regard to case.',
      ...(kept.size > 0
        ? [`${count(kept.size, 'earlier user')} with a capital in the name can be found as before.`]
        : []),
    ],
    advice: [
      ...(changes
        ? [`${path} changes. Back it up, and give it to every service that has a copy: until then they answer 503.`]
        : []),
      ...(clashes.length > 0 && present.ignoresCase
        ? [`${alike}. Only the first of each can log in.\n${pairs.join('\n')}`]
        : []),
    ],
    obstacles: obstacles.map((message) => new StileError('migration-subjects-clash', message)),
    operations: changes ? [{ kind: 'replace', path, text: subjects.fileText(), like: path }] : [],
  };
}
