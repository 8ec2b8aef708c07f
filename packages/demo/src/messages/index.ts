import type { Catalogue } from '@stile/pages';
import { en, type Messages } from './en.ts';
import { nl } from './nl.ts';

export const TEXT: Catalogue<Messages> = { en, nl };
