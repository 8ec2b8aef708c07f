export * from './assurance-view.ts';
export * from './errors.ts';
export * from './journal.ts';
export * from './personal.ts';
export * from './policy-view.ts';
export * from './publication.ts';
