import { entry, type PolicyDocument } from '@stile/assurance';
import type { Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import { factorFor, missingSettings } from '@stile/factors';
import { shown } from '@stile/files';
import type { SubjectKey } from '@stile/keys';
import { count } from '@stile/terminal';
import type { MigrationOptions } from './options.ts';
import type { MigrationStep } from './step.ts';
import { isMigrated } from './subjects/ids.ts';
import type { Population } from './subjects/population.ts';
import { type ExportedToken, planTokens, type TokenPlan } from './subjects/tokens.ts';
import type { TokenTable } from './token-rows.ts';

/** An export that lacks more of the earlier tokens than this is more likely to be incomplete than true. */
const PLAUSIBLE_LOSS = { tokens: 10, share: 0.1 };
const MAX_NAMED = 10;

interface TokenStep extends MigrationStep {
  readonly commands: TokenPlan['commands'];
}

export interface MigrationContext {
  readonly policy: PolicyDocument;
  readonly population: Population;
  readonly subjects: SubjectKey;
  readonly options: MigrationOptions;
  readonly settings: Settings;
}

export function planTokenStep(
  table: TokenTable | undefined,
  { policy, population, subjects, options, settings }: MigrationContext,
): TokenStep {
  if (table === undefined)
    return { summary: ['Tokens: no --tokens was given, so they stay as they are.'], commands: new Map() };
  const { tokens, leftOut } = table.classify(policy);
  const plan = planTokens(tokens, population, subjects);
  const { changeCounts, missing } = plan;
  const named = (heading: string, lines: readonly string[]): string => {
    const rest = options.dryRun ? 0 : Math.max(0, lines.length - MAX_NAMED);
    const more = rest > 0 ? [`And ${rest} more, which --dry-run lists.`] : [];
    return [heading, ...lines.slice(0, lines.length - rest), ...more].join('\n  ');
  };
  const left = [...leftOut.values()].reduce((sum, rows) => sum + rows.length, 0);
  const same = changeCounts.unchanged + changeCounts['vetted-here'];
  const gone = missing.map(({ name, token }) => `${shown(name ?? token.id)}: ${token.type}`);
  return {
    commands: plan.commands,
    summary: [
      `Tokens: ${changeCounts.added + changeCounts.returned} new, ${changeCounts.upgraded} newly vetted, ${same} unchanged, ${missing.length} revoked, ${left} left out.`,
      ...(gone.length > 0 ? [named('Revoked, because the export no longer has them:', gone)] : []),
    ],
    losses: [
      ...[...leftOut].map(([reason, rows]) => named(`${count(rows.length, 'token')} ${reason}`, rows)),
      ...countTokens(
        changeCounts['revoked-here'],
        'that Stile has revoked or erased since an earlier run. That stands.',
      ),
    ],
    advice: [
      ...countTokens(table.unmarked, "without identity_vetted: taken as vetted, which is that column's default."),
      ...countTokens(
        tokens.filter(({ name }) => name !== name.normalize()).length,
        'whose name_id has its accents as separate characters: imported as written, so the IdP must send it so.',
      ),
      ...countTokens(changeCounts['vetted-here'], 'self-asserted in the export, but vetted in Stile. That stands.'),
      ...describeUnusableTokens(tokens, policy, settings),
      ...countTokens(
        countDisplacedPasskeys(population, policy),
        "of Stile's own type webauthn will not work beside a provider of that name.",
      ),
    ],
    blockers: [
      ...(plan.excess.length > 0 ? [table.toError(plan.excess)] : []),
      ...(options.trustExport ? [] : checkPlausibility(plan, tokens.length, options.tokens ?? '')),
    ],
  };
}

function countTokens(tokens: number, what: string): string[] {
  return tokens > 0 ? [`${count(tokens, 'token')} ${what}`] : [];
}

/** Tokens that are imported, but that the policy or the settings do not let anyone use yet. */
function describeUnusableTokens(
  tokens: readonly ExportedToken[],
  policy: PolicyDocument,
  settings: Settings,
): string[] {
  const allowed = policy.allowedInstitutions && new Set(policy.allowedInstitutions);
  const explainUnusable = ({ type, institution }: ExportedToken): string | undefined => {
    if (entry(policy.tokenLevels, type) === undefined) return `of type ${type}: no level, as that type is not enabled.`;
    if (allowed?.has(institution) === false)
      return `of ${shown(institution)}: no level, as it is not on the whitelist.`;
    const factor = factorFor(type, policy);
    const missing = factor && missingSettings(factor, settings);
    return missing && `of type ${type}: set ${missing.section} in the settings, or ${missing.otherwise}.`;
  };
  const counts = new Map<string, number>();
  for (const token of tokens) {
    const reason = token.isLeftOut ? undefined : explainUnusable(token);
    if (reason !== undefined) counts.set(reason, (counts.get(reason) ?? 0) + 1);
  }
  return [...counts].flatMap(([reason, number]) => countTokens(number, reason));
}

function countDisplacedPasskeys(population: Population, { tokenProviders = {} }: PolicyDocument): number {
  if (!Object.hasOwn(tokenProviders, 'webauthn')) return 0;
  let found = 0;
  for (const [subject, { tokens }] of population.users()) {
    const own = tokens.filter(({ id, type, state }) => type === 'webauthn' && state !== 'revoked' && !isMigrated(id));
    found += own.filter(({ id }) => population.findCredential(subject, id)?.identifier === undefined).length;
  }
  return found;
}

function checkPlausibility({ changeCounts, earlier, missing }: TokenPlan, size: number, path: string): StileError[] {
  const isMuch =
    missing.length > Math.max(PLAUSIBLE_LOSS.tokens, earlier * PLAUSIBLE_LOSS.share) || (size === 0 && earlier > 0);
  return [
    ...(isMuch
      ? [`lacks ${missing.length} of the ${earlier} tokens of earlier runs, so it may be incomplete. To revoke them`]
      : []),
    ...(changeCounts.returned > 0
      ? [
          `has ${count(changeCounts.returned, 'token')} that an earlier run found gone and revoked, so it may be an older export. To import them again`,
        ]
      : []),
  ].map((doubt) => new StileError('migration-export-doubtful', `${path} ${doubt}, add --trust-export.`));
}
