import {
  type Assurance,
  createInputs,
  type Decision,
  type Inputs,
  type Policy,
  rememberSeconds,
  type StepUp,
} from '@stile/assurance';
import { decideUnderPolicy } from '../decide.ts';
import { same } from '../equality.ts';
import type { Login } from '../logins/login.ts';
import { type History, userAt } from '../logins/walk.ts';

export const CHANGES = ['newlyRefused', 'newlyPrompted', 'newlyLetInWithLess', 'otherToken', 'otherClass'] as const;
export type OutcomeChange = (typeof CHANGES)[number];

export interface WhatIfOptions {
  readonly draft: Policy;
  /** Both policies are evaluated with the same tokens, so that only the draft can cause a change. */
  readonly tokens: 'then' | 'now';
  /** The policy that the draft is compared with: the one that decided each login, or the one in force. */
  readonly against: 'then' | 'now';
}

export interface Comparison {
  readonly change: OutcomeChange | undefined;
  /** What the draft decides. */
  readonly after: Decision;
  /** The draft remembers second factors here, and the log cannot say whether this browser would have had one. */
  readonly mayBeRemembered: boolean;
  /** The draft changes whom this Second Factor Only SP may name, and the log holds no name to try that on. */
  readonly subjectUntried: boolean;
}

interface DecisionInput {
  readonly inputs: Inputs;
  readonly user: Assurance;
  readonly policy: Policy;
}

/**
 * Compares what two policies would ask of a login when it came back from the IdP. What the user did after that, such
 * as a wrong code or cancelling, answered one policy's prompt and says nothing of another's. Undefined if the login
 * never got that far.
 */
export function compare(login: Login, history: History, options: WhatIfOptions): Comparison | undefined {
  const input = loadDecisionInput(login, history, options);
  if (input === undefined) return undefined;
  const { inputs, user, policy } = input;
  const { draft } = options;
  const [before, after] = [decideUnderPolicy(inputs, policy, user), decideUnderPolicy(inputs, draft, user)];
  const change =
    before.kind === 'step-up' && after.kind === 'step-up'
      ? classifyPromptChange(before, after, login, input, draft)
      : classifyChange(before, after);

  const sp = draft.serviceProvidersById.get(inputs.request.sp);
  const remembers = sp !== undefined && sp.rememberOnly !== 'set' && rememberSeconds(sp, login.institution, draft) > 0;
  const isOpen = inputs.remembered === null && !inputs.request.forceAuthn;
  const [patterns, drafted] = [policy.serviceProvidersById.get(inputs.request.sp), sp].map((each) =>
    each?.secondFactorOnly?.subjects.toSorted(),
  );
  const subjectUntried = login.isSecondFactorOnly && drafted !== undefined && !same(patterns, drafted);
  return { change, after, mayBeRemembered: change === 'newlyPrompted' && remembers && isOpen, subjectUntried };
}

function loadDecisionInput(
  login: Login,
  { users, policies }: History,
  options: WhatIfOptions,
): DecisionInput | undefined {
  const { request, firstFactor } = login;
  if (request === undefined || firstFactor === null) return undefined;
  const { subject } = firstFactor;
  const first = login.decisions.find(({ inputs }) => inputs.interruption === null);
  const recorded = first?.inputs ?? createInputs(request, firstFactor, login.requested?.time ?? login.began);

  const used = first === undefined ? policies.at(recorded.now) : policies.version(first.policyVersion);
  const policy = (options.against === 'now' ? policies.at(Infinity) : used)?.policy;
  if (policy === undefined) return undefined;

  const time = options.tokens === 'now' ? Infinity : recorded.now;
  const asDecided = options.tokens === 'then' && first !== undefined && first.streamVersion !== null;
  const user = asDecided ? userAt(first, subject, users) : users.at(subject, time);
  const disabledTokens = asDecided ? recorded.disabledTokens : users.disabledTokens(user, time);
  return { inputs: { ...recorded, proof: null, disabledTokens }, user, policy };
}

function classifyChange(before: Decision, after: Decision): OutcomeChange | undefined {
  if (after.kind === 'refusal') return before.kind === 'refusal' ? undefined : 'newlyRefused';
  if (before.kind !== 'grant') return 'newlyLetInWithLess';
  if (after.kind === 'step-up') return 'newlyPrompted';
  if (before.basis === 'remembered' && after.basis !== 'remembered') return 'newlyLetInWithLess';
  return before.classRef === after.classRef ? undefined : 'otherClass';
}

function classifyPromptChange(
  before: StepUp,
  after: StepUp,
  login: Login,
  input: DecisionInput,
  draft: Policy,
): OutcomeChange | undefined {
  const used = login.decisions.at(-1)?.inputs.proof?.tokenId;
  const tokenId =
    before.tokenIds.find((id) => id === used) ?? before.tokenIds.find((id) => after.tokenIds.includes(id));
  if (tokenId === undefined || !after.tokenIds.includes(tokenId)) return 'otherToken';
  if (after.tokenIds.some((id) => !before.tokenIds.includes(id))) return 'newlyLetInWithLess';
  const proven: Inputs = { ...input.inputs, proof: { tokenId, attempt: 1, result: 'accepted' } };
  return classifyChange(
    decideUnderPolicy(proven, input.policy, input.user),
    decideUnderPolicy(proven, draft, input.user),
  );
}
