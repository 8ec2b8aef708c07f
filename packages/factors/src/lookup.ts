import { applyTokenEvents, DEFAULT_POLICY, type PolicyDocument, type Token, type Usage } from '@stile/assurance';
import type { Settings } from '@stile/config';
import type { CodeSender, ExternalClients, FaultLogger, Validator } from './external/clients.ts';
import type { BuiltInFactor, Factor, RequiredSettings } from './factor.ts';
import { provider } from './provider/index.ts';
import * as registered from './registered.ts';

type Providers = Pick<PolicyDocument, 'tokenProviders'>;

// A module's exports are in alphabetical order, but stored policies list their types in the default policy's order.
const ORDER = [...Object.keys(DEFAULT_POLICY.tokenLevels), ...Object.values(registered).map(({ type }) => type)];

/** The built-in factors, by their type. */
export const FACTORS: ReadonlyMap<string, BuiltInFactor> = new Map(
  Object.values<BuiltInFactor>(registered)
    .sort((one, other) => ORDER.indexOf(one.type) - ORDER.indexOf(other.type))
    .map((factor) => [factor.type, factor]),
);

export function tokenTypes({ tokenProviders = {} }: Providers): string[] {
  return [...new Set([...FACTORS.keys(), ...Object.keys(tokenProviders)])];
}

/** A provider replaces the built-in type of its name, since the two would share one level. */
export function factorFor(type: string, { tokenProviders = {} }: Providers): Factor | undefined {
  return Object.hasOwn(tokenProviders, type) ? provider : FACTORS.get(type);
}

/** The settings that the factor requires, if they are absent. */
export function missingSettings({ requires }: Factor, settings: Settings): RequiredSettings | undefined {
  return requires !== undefined && settings[requires.section] === undefined ? requires : undefined;
}

/** A token's stored usage, brought up to date with its unlocks and with the codes that the registry accepted. */
export function currentUsage(token: Token, stored: Usage): Usage {
  return applyTokenEvents(token, stored, { countsTime: FACTORS.get(token.type)?.timeSteps !== undefined });
}

/** What the view of tokens knows about their use. */
interface UsageView {
  usage(tokenId: string): Usage;
  usageDamage(tokenId: string): string | undefined;
}

/** What holds for the token's next proof, as far as the log knows. */
export function readUsage(view: UsageView, token: Token): Usage {
  const usage = currentUsage(token, view.usage(token.id));
  return view.usageDamage(token.id) === undefined ? usage : { ...usage, isUnreadable: true };
}

/** Reads the API keys, and follows their files. Makes no call. */
export function createExternalClients(
  settings: Settings,
  logger: FaultLogger,
  factors: Iterable<BuiltInFactor> = FACTORS.values(),
): ExternalClients {
  const [senders, validators] = [new Map<string, CodeSender>(), new Map<string, Validator>()];
  for (const factor of factors) {
    const sender = factor.kind === 'sent-code' && factor.connect(settings, logger);
    const validator = factor.kind === 'typed-code' && factor.connect?.(settings, logger);
    if (sender) senders.set(factor.type, sender);
    if (validator) validators.set(factor.type, validator);
  }
  return { senders, validators };
}
