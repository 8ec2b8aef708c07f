import type { Language } from '../views.ts';
import { en, type Messages } from './en.ts';
import { nl } from './nl.ts';

/** The same messages in every language. */
export type Catalogue<T> = Readonly<Record<Language, T>>;

export const MESSAGES: Catalogue<Messages> = { en, nl };
