import { dirname } from 'node:path';
import {
  DEFAULT_POLICY,
  FIRST_FACTOR,
  type NamedLevel,
  type PolicyDocument,
  type ServiceProvider,
} from '@stile/assurance';
import { checkSchema, formatProblem, problemsError, readYamlFile, shown, valueAt } from '@stile/runtime';
import { defines, levelsSchema, resolveAliases, resolveTokenLevels } from './levels.ts';
import { normalise } from './normalise.ts';
import { Report } from './report.ts';
import { policySchema, serviceProviderSchema } from './schema.ts';
import { resolveServiceProviders } from './service-providers.ts';

const INVALID = 'policy-invalid';

export interface PolicyFile {
  readonly document: PolicyDocument;
  readonly warnings: readonly string[];
}

/** Reads a policy and the files that it names. Throws one error with every problem. */
export async function readPolicyFile(path: string): Promise<PolicyFile> {
  const file = readYamlFile(path, INVALID);
  const { value: levels, problems: levelProblems } = checkSchema(levelsSchema, file, ['levels']);
  if (levelProblems !== undefined) throw problemsError(INVALID, levelProblems);

  const report = new Report(file);
  const serviceProviders = listServiceProviders(levels, dirname(path), report);
  const { value: written, problems } = checkSchema(policySchema(levels), file);
  if (problems !== undefined) throw problemsError(INVALID, [...problems, ...report.errors]);

  const byDefault = DEFAULT_POLICY.selfAssertedLevel;
  const document = normalise({
    levels,
    aliases: resolveAliases(written.aliases, levels, report),
    tokenLevels: resolveTokenLevels(written.tokenLevels, levels, report),
    selfAssertedLevel: written.selfAssertedLevel ?? (defines(levels, byDefault) ? byDefault : FIRST_FACTOR),
    serviceProviders,
    institutions: written.institutions,
    upstreamCredit: written.upstreamCredit,
  });
  if (report.errors.length > 0) throw problemsError(INVALID, report.errors);
  return { document, warnings: report.warnings.map(formatProblem) };
}

/** Opens the files of every well-formed entry, so that a slip in one entry hides no fault in another. */
function listServiceProviders(levels: readonly NamedLevel[], folder: string, report: Report): ServiceProvider[] {
  const entries = valueAt(report.file.value, ['serviceProviders']);
  const schema = serviceProviderSchema(levels);
  const listedAt = new Map<string, number>();

  return (Array.isArray(entries) ? entries : []).flatMap((_, index) => {
    const path = ['serviceProviders', index];
    const { value: written } = checkSchema(schema, report.file, path);
    const found = written === undefined ? [] : resolveServiceProviders({ written, path, folder, report });
    for (const { entityId } of found) {
      const first = listedAt.get(entityId);
      if (first === undefined) listedAt.set(entityId, index);
      else {
        const { line } = report.file.problemAt(['serviceProviders', first], '');
        report.error(path, `${shown(entityId)} is already listed by the entry on line ${line}. Keep one.`);
      }
    }
    return found;
  });
}
