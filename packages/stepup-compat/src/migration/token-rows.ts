// Turns the rows of Stepup's second_factor table into tokens.
import type { PolicyDocument } from '@stile/assurance';
import type { StileError } from '@stile/errors';
import { type Credential, FACTORS, type ImportResult, providerFactor } from '@stile/factors';
import { formatProblem, problemsError, shown } from '@stile/files';
import { PROVIDER_NAME } from '@stile/policy';
import { inputSchemas, LONGEST } from '@stile/registry';
import { readSecondFactors, type SecondFactor, TABLE_INVALID } from '../token-table/second-factors.ts';
import type { ExportedToken, TokenPlan } from './subjects/tokens.ts';

const BUILT_IN = ['sms', 'yubikey'];
/** What Stepup puts in the place of a forgotten user's identifier. */
const ERASED = ['+0 (0) 000000000', '—'];

export interface TokenTable {
  readonly types: readonly string[];
  /** Rows whose identity_vetted is NULL or absent. */
  readonly unmarked: number;
  classify(policy: PolicyDocument): ClassifiedRows;
  /** One error that names the line of each of these rows. */
  toError(faults: TokenPlan['excess']): StileError;
}

interface ClassifiedRows {
  readonly tokens: readonly ExportedToken[];
  /** The rows that are not imported, by reason. */
  readonly leftOut: ReadonlyMap<string, readonly string[]>;
}

/** Throws if any row is bad. A row that Stile has no use for is not bad, but left out. */
export function readTable(path: string): TokenTable {
  const credentials = new Map<SecondFactor, Credential>();
  const institutions = new Set<string>();
  const { rows, problemAt } = readSecondFactors(path, (row) => {
    if (row.nameId.length > LONGEST.subject) {
      return `name_id has ${row.nameId.length} characters, and the limit is ${LONGEST.subject}. Correct it, or remove the row.`;
    }
    if (!institutions.has(row.institution)) {
      const fault = inputSchemas.institution.safeParse(row.institution).error?.issues[0]?.message;
      if (fault !== undefined) return `institution does not fit. ${fault}.`;
      institutions.add(row.institution);
    }
    if (!BUILT_IN.includes(row.type) && !isProviderType(row.type)) {
      return `second_factor_type ${shown(row.type)} is neither sms, yubikey nor the name of a provider. Correct it.`;
    }
    if (row.type === 'u2f' || ERASED.includes(row.identifier)) return undefined;
    const imported = importToken(row);
    if (imported.kind === 'invalid') return imported.fault.replace(/^identifier/, 'second_factor_identifier');
    credentials.set(row, imported.enrolment.credential);
    return undefined;
  });

  const classify = (policy: PolicyDocument): ClassifiedRows => {
    const leftOut = new Map<string, string[]>();
    const tokens = rows.flatMap((row) => {
      const reason = reasonToSkip(row, policy);
      if (reason !== undefined) {
        const others = leftOut.get(reason) ?? [];
        others.push(formatProblem(problemAt(row, shown(row.nameId))));
        leftOut.set(reason, others);
      }
      const credential = credentials.get(row);
      const { id: sourceId, nameId: name, institution, type, vetted = true } = row;
      return credential
        ? [{ sourceId, name, institution, type, credential, vetted, isLeftOut: reason !== undefined }]
        : [];
    });
    return { tokens, leftOut };
  };
  const toError: TokenTable['toError'] = (faults) => {
    const messages = new Map(faults.map(({ sourceId, message }) => [sourceId, message]));
    const problems = rows.flatMap((row) => {
      const message = messages.get(row.id);
      return message === undefined ? [] : [problemAt(row, message)];
    });
    return problemsError(TABLE_INVALID, problems);
  };
  const types = [...new Set([...credentials.keys()].map(({ type }) => type))].sort();
  return { types, unmarked: rows.filter(({ vetted }) => vetted === undefined).length, classify, toError };
}

/** `totp` can name no provider in Stile, but may in Stepup. Such a row is left out, like any other unknown provider's. */
function isProviderType(type: string): boolean {
  return type === 'totp' || PROVIDER_NAME.read(type) !== undefined;
}

/** Ignores the policy, so that a token has the same id in every run. In Stepup every other type is a provider's. */
function importToken({ type, identifier }: SecondFactor): ImportResult {
  return ((BUILT_IN.includes(type) && FACTORS.get(type)) || providerFactor).importToken({ identifier });
}

function reasonToSkip({ type, identifier }: SecondFactor, { tokenProviders = {} }: PolicyDocument): string | undefined {
  if (type === 'u2f')
    return 'of type u2f: the table holds no public key, and browsers no longer have U2F. Their owners need a new token.';
  if (ERASED.includes(identifier)) return 'whose identifier Stepup has erased.';
  if (BUILT_IN.includes(type) || Object.hasOwn(tokenProviders, type)) return undefined;
  return `of type ${shown(type)}: the policy has no such token provider. Give Stepup's --parameters, or describe it under tokenProviders, and run this again.`;
}
