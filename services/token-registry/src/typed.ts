// What people and clients type, in the portal, the API and the command.
import { z } from 'zod';

export const LONGEST = { label: 60, reason: 500, document: 100, query: 200, subject: 2000, institution: 255 } as const;

/** On one line, and without the marks that would reorder the text around it. */
export function tidy(text: string): string {
  return text
    .replace(/[\u202A-\u202E\u2066-\u2069]/g, '')
    .replace(/[\s\p{Cc}\p{Cs}]+/gu, ' ')
    .trim();
}

function line(most: number): z.ZodString {
  return z.string().overwrite(tidy).min(1).max(most);
}

export const typed = {
  reason: line(LONGEST.reason),
  document: line(LONGEST.document),
  subject: z.string().min(1).max(LONGEST.subject),
  /** A pattern would match nobody. */
  institution: z
    .string()
    .trim()
    .toLowerCase()
    .max(LONGEST.institution)
    .regex(/^(\*|[^*“”‘’]+)$/, 'Write an institution in full, or * for all'),
};
