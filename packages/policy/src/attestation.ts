import { createHash, X509Certificate } from 'node:crypto';
import type { AttestationRules, Level, NamedLevel } from '@stile/assurance';
import { StileError } from '@stile/errors';
import { field } from '@stile/files';
import type { z } from 'zod';
import { readCertificates } from './certificates.ts';
import { levelIn } from './fields.ts';
import { definesLevel } from './levels.ts';
import type { ProblemReport } from './report.ts';

const DEFAULT_LEVEL: Level = 3;

export interface WrittenAttestation {
  readonly roots: readonly string[];
  readonly aaguids?: readonly string[];
  readonly level?: Level;
}

const aaguid = field.scalar(
  (text) =>
    /^([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})$/
      .exec(text.toLowerCase())
      ?.slice(1)
      .join('-'),
  'is not an AAGUID. Write its 32 hexadecimal digits, with or without dashes.',
);

export function attestationSchema(levels: readonly NamedLevel[]): z.ZodType<WrittenAttestation> {
  // An empty list admits nothing, so that taking the last item out never admits more.
  return field.mapping({
    roots: field.list(field.text),
    aaguids: field.list(aaguid).optional(),
    level: levelIn(levels).optional(),
  });
}

export function resolveAttestation(
  { roots: sources, aaguids, level = DEFAULT_LEVEL }: WrittenAttestation,
  levels: readonly NamedLevel[],
  { folder, report }: { readonly folder: string; readonly report: ProblemReport },
): AttestationRules {
  if (!definesLevel(levels, level)) {
    report.error(
      ['attestation'],
      `An attested key gives ${level} by default, which is not a level here. Set attestation.level.`,
    );
  }
  const certificates = sources.flatMap(
    (source, index) => report.attempt(['attestation', 'roots', index], () => readRoots(source, folder)) ?? [],
  );
  const roots = [...new Set(certificates)]
    .sort()
    .map((certificate) => ({ id: computeRootId(certificate), certificate }));
  return { level, roots, ...(aaguids && { aaguids: [...new Set(aaguids)].sort() }) };
}

function readRoots(source: string, folder: string): string[] {
  const certificates = readCertificates(source, folder, (all) => [...all]);
  // A device's own certificate would also put something in the log that singles that device out.
  if (certificates.every((certificate) => parse(certificate).ca)) return certificates;
  throw new StileError(
    'certificate-invalid',
    "This is not an authority's certificate. Use the root that the key's maker publishes.",
  );
}

function parse(certificate: string): X509Certificate {
  return new X509Certificate(Buffer.from(certificate, 'base64'));
}

function computeRootId(certificate: string): string {
  return createHash('sha256')
    .update(parse(certificate).publicKey.export({ type: 'spki', format: 'der' }))
    .digest('hex');
}
