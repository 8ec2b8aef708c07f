// After any operation of any step: the active key is published, every published encryption key is held, and running
// the same step again finishes it.
import { X509Certificate } from 'node:crypto';
import { StileError } from '@stile/errors';
import { adviceFor } from './advice.ts';
import { findDraftFiles, type Operation } from './operations.ts';
import {
  certifies,
  detectRolloverStage,
  type HeldKey,
  type Ring,
  type RolloverStage,
  type RolloverStep,
  STEP_DUE,
} from './ring.ts';

const STANDING: Readonly<Record<RolloverStage, string>> = {
  settled: 'no rollover has begun',
  publishing: 'the next key is not published yet',
  published: 'the next key is published, but not in use yet',
  switching: 'the switch to the next key is not finished',
  switched: 'the switch is made, and the previous key is not retired yet',
};

export type MakeKey = () => Promise<{ key: string; certificate: string }>;

/** Changes nothing itself. Throws if this step is not the one that is due. */
export async function plan(step: RolloverStep, ring: Ring, makeKey: MakeKey): Promise<Operation[]> {
  const stage = detectRolloverStage(ring);
  if (STEP_DUE[stage] !== step) {
    const refusal = `Cannot ${step} the ${ring.name} key: ${STANDING[stage]}.`;
    throw new StileError('key-step-out-of-order', `${refusal} ${adviceFor(ring.name, stage)}`);
  }
  if (step === 'publish') return publish(ring, makeKey);
  return step === 'switch' ? switchOver(ring) : retire(ring);
}

async function publish(ring: Ring, makeKey: MakeKey): Promise<Operation[]> {
  const { files, published, next } = ring;
  if (next !== undefined) {
    requireUsable(next, ring);
    return [listing(ring, [...published, next.certificate])];
  }
  const { key, certificate } = await makeKey();
  return [
    { kind: 'create', path: files.next, text: key + certificate, like: files.active },
    listing(ring, [...published, new X509Certificate(certificate)]),
  ];
}

function switchOver(ring: Ring): Operation[] {
  const { files, active, next, previous } = ring;
  const isMoved = previous !== undefined && !certifies(previous.certificate, active);
  if (next === undefined || isMoved) return [promotion(ring, active)];
  requireUsable(next, ring);
  return [
    { kind: 'replace', path: files.previous, text: active.pem, like: files.active },
    { kind: 'move', from: files.next, path: files.active },
    promotion(ring, next),
  ];
}

/**
 * An old signing certificate stays listed, for a replica that has not switched yet. An old encryption certificate
 * goes at once, since the IdP uses it for as long as it is listed.
 */
function promotion(ring: Ring, key: HeldKey): Operation {
  const others = ring.name === 'encryption' ? [] : ring.published.filter((each) => !certifies(each, key));
  return listing(ring, [key.certificate, ...others]);
}

function retire(ring: Ring): Operation[] {
  const { files, active } = ring;
  const leftovers = [...Object.values(files).flatMap(findDraftFiles), files.previous];
  return [listing(ring, [active.certificate]), ...leftovers.map((path) => ({ kind: 'remove' as const, path }))];
}

function listing({ files }: Ring, certificates: readonly X509Certificate[]): Operation {
  return { kind: 'replace', path: files.certificates, text: certificates.join(''), like: files.certificates };
}

/** An operator may supply the next key. */
function requireUsable({ certificate }: HeldKey, { files, active }: Ring): void {
  const invalid = (advice: string): StileError => new StileError('key-invalid', `${files.next}: ${advice}`);
  if (certifies(certificate, active)) throw invalid('This is the key that is already in use. Remove the file.');
  if (Date.parse(certificate.validTo) < Date.now()) throw invalid('Its certificate has expired. Renew it.');
}
