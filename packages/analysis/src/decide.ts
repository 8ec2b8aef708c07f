import { type Assurance, type Decision, decide, type Inputs, type Policy } from '@stile/assurance';
import { resolveServiceOptions } from '@stile/stepup-compat/profile';

/** Production's `decide()`, with the options that this policy gives the login's SP. */
export function decideUnderPolicy(inputs: Inputs, policy: Policy, user: Assurance | undefined): Decision {
  return decide(inputs, policy, user, resolveServiceOptions(inputs.request.sp, policy));
}
