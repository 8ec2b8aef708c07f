import { DEFAULT_POLICY, type PolicyDocument } from '@stile/assurance';
import { buildAddresses, type Settings } from '@stile/config';
import { withCode } from '@stile/errors';
import { loadKeyPairs } from '@stile/keys';
import { probeStockSp, SamlError } from '@stile/saml';
import type { Findings } from './findings.ts';

/** Tries the published metadata and the active signing key on samlify, as a new SP would. */
export async function checkStockSp(
  settings: Settings,
  metadata: string,
  policy: PolicyDocument | undefined,
  findings: Findings,
): Promise<void> {
  const { entityId } = buildAddresses(settings);
  const signingKey = loadKeyPairs(settings.keys, 'signing').active;
  const classRefs = (policy ?? DEFAULT_POLICY).levels.map(({ name }) => name);
  try {
    await probeStockSp({ entityId, metadata, signingKey, classRefs, limits: settings.limits });
    findings.ok("A stock service provider (samlify) accepts the gateway's metadata and Responses");
  } catch (error) {
    if (!(error instanceof SamlError)) throw error;
    findings.problem(withCode(error));
  }
}
