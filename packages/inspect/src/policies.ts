import { indexPolicy, type Policy, type PolicyDocument } from '@stile/assurance';
import { describeFailure } from '@stile/errors';
import { readPolicyFile } from '@stile/policy';
import { type Deployment, publishedPolicy } from '@stile/projections';
import { warn } from '@stile/terminal';

export interface Policies {
  readonly inForce: Policy;
  readonly source: string;
  /** The policy file, if it is not the one in force and can be read without fetching anything. */
  unapplied(): Promise<Policy | undefined>;
}

/** The policy that the gateway uses: the one in the log, or else the file that it would publish when it starts. */
export async function loadPolicies(deployment: Deployment): Promise<Policies> {
  const { settings } = deployment;
  const file = async (): Promise<Policy> => indexPolicy((await readPolicyFile(settings.policy)).document);
  const { version, document } = await readPublished(deployment);
  if (document === undefined)
    return { inForce: await file(), source: settings.policy, unapplied: async () => undefined };
  return {
    inForce: indexPolicy(document),
    source: `policy version ${version}`,
    unapplied: async () => (document.federations?.length ? undefined : file().catch(() => undefined)),
  };
}

async function readPublished(deployment: Deployment): Promise<{ version: number; document?: PolicyDocument }> {
  if (!deployment.hasLog()) return { version: 0 };
  try {
    return await deployment.withEventStore((eventStore) => publishedPolicy(eventStore, deployment.settings));
  } catch (error) {
    warn(`The policy in force cannot be read, so the file is used. ${describeFailure(error)}`);
    return { version: 0 };
  }
}
