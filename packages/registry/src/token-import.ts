import type { Assurance, PolicyDocument } from '@stile/assurance';
import { factorFor, tokenTypes } from '@stile/factors';
import { listed, problemsError } from '@stile/files';
import { pseudonymise, type Sealer } from '@stile/keys';
import type { ImportedToken } from './commands/import.ts';
import { findExcess } from './commands/token-limits.ts';
import { LIST_INVALID, readTokenList } from './token-list/index.ts';

export interface ImportedUser {
  readonly name: string;
  readonly tokens: ImportedToken[];
  /** The list, and the line of each token in it. */
  readonly source: string;
  readonly lines: number[];
}

/**
 * Reads a token list, by subject. A token's id derives from its owner and its secret or identifier, so the same token has the same
 * id in every run, and under every label.
 */
export function readImport(
  path: string,
  subjects: Sealer,
  policy: Pick<PolicyDocument, 'tokenProviders'> = {},
): ReadonlyMap<string, ImportedUser> {
  const users = new Map<string, ImportedUser>();
  const seen = new Map<string, { readonly line: number; readonly token: ImportedToken }>();
  readTokenList(path, (row) => {
    const { subject: name, type, institution, vetted, line } = row;
    const imported = factorFor(type, policy)?.importToken(row);
    if (imported === undefined) return `type is not a token type. The types are: ${listed(tokenTypes(policy))}.`;
    if (imported.kind === 'invalid') return imported.fault;
    const { enrolment } = imported;

    const subject = pseudonymise(name, subjects);
    const id = subjects.hash('token', JSON.stringify([subject, type, enrolment.credential]));
    const token = { id, type, institution, vetted, ...enrolment };
    const earlier = seen.get(id);
    if (earlier !== undefined) {
      const agrees = earlier.token.vetted === vetted && earlier.token.institution === institution;
      return agrees
        ? undefined
        : `Line ${earlier.line} has the same token, with another institution or vetting. Keep one.`;
    }
    seen.set(id, { line, token });
    const user = users.get(subject) ?? { name, tokens: [], source: path, lines: [] };
    users.set(subject, user);
    user.tokens.push(token);
    user.lines.push(line);
    return undefined;
  });
  return users;
}

/** Throws one error that names, for each subject whom the list would take over a limit, the first line too many. */
export function requireRoom(users: ReadonlyMap<string, ImportedUser>, getUser: (subject: string) => Assurance): void {
  const problems = [...users].flatMap(([subject, { tokens, source, lines }]) => {
    const excess = findExcess(getUser(subject), tokens);
    return excess ? [{ source, line: lines[excess.index], message: excess.message }] : [];
  });
  if (problems.length > 0) throw problemsError(LIST_INVALID, problems);
}
