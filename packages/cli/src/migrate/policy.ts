// The policy file that a migration writes starts with a digest of the rest, by which a later run tells who changed what.
import { hash } from 'node:crypto';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { PolicyDocument } from '@stile/assurance';
import type { Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import type { FileOperation } from '@stile/files';
import { readTextFile } from '@stile/files';
import { describeChanges, mergePolicyFile, POLICY_TEMPLATE, readPolicyFile } from '@stile/policy';
import { conflictError } from '@stile/policy/cli';
import { count } from '@stile/terminal';
import type { MigrationOptions } from './options.ts';
import { nextBackupPath, type Part } from './part.ts';

const STAMP = /^# stile migrate stepup wrote this file \(([0-9a-f]{16})\)\..*\n/m;
const MOST_CHANGES = 20;
const GUARD = 'ignoreSubjectCase: true';

export interface PolicyPart extends Part {
  /** What the policy file says once the migration is done. */
  readonly document: PolicyDocument;
  readonly publishes: boolean;
}

function digestOf(text: string): string {
  return hash('sha256', text).slice(0, 16);
}

export async function planPolicy(
  translation: string,
  inForce: PolicyDocument | undefined,
  options: MigrationOptions,
  settings: Settings,
): Promise<PolicyPart> {
  const file = await planFile(translation, inForce, options, settings);
  if (inForce === undefined) return file;
  // What was pushed to the management API meanwhile stays, as with stile policy apply.
  const { document, conflicts } = mergePolicyFile(file.document, inForce);
  const changes = describeChanges(inForce, document);
  if (!file.publishes) {
    const pending = `${settings.policy} has edits that are not in force, and tokens may need them. Run stile policy apply.`;
    return changes.length + conflicts.length === 0 ? file : { ...file, advice: [...(file.advice ?? []), pending] };
  }
  const rest = options.dryRun ? 0 : Math.max(0, changes.length - MOST_CHANGES);
  const lines = [...changes.slice(0, changes.length - rest), ...(rest > 0 ? [`And ${rest} more.`] : [])];
  return {
    ...file,
    document,
    summary: [...file.summary, ...lines.map((line) => `  ${line}`)],
    obstacles: [
      ...(file.obstacles ?? []),
      ...(conflicts.length > 0 ? [conflictError(conflicts, settings.policy)] : []),
    ],
  };
}

async function planFile(
  translation: string,
  inForce: PolicyDocument | undefined,
  { keepPolicy, replacePolicy }: MigrationOptions,
  { policy: path }: Settings,
): Promise<PolicyPart> {
  const body = `${translation.trimEnd()}\n\n# Stops a service whose copy of subject.key is from before the migration.\n${GUARD}\n`;
  const text = `# stile migrate stepup wrote this file (${digestOf(body)}). Edit it freely, but keep this line.\n${body}`;
  const present = existsSync(path) ? readTextFile(path).replace(/\r\n/g, '\n') : undefined;
  const stamp = STAMP.exec(present ?? '')?.[1];
  const isOwnWork =
    present !== undefined && present !== POLICY_TEMPLATE && stamp !== digestOf(present.replace(STAMP, ''));
  const isStepupUnchanged = stamp === digestOf(body);
  const like = present === undefined ? { like: dirname(path), mode: 0o644 } : { like: path };

  if (isOwnWork && !replacePolicy && (keepPolicy || isStepupUnchanged)) {
    const { document } = await readPolicyFile(path, async () => inForce);
    const beside = `${path.replace(/\.ya?ml$/, '')}.stepup.yaml`;
    const isWritten = isStepupUnchanged || (existsSync(beside) && readTextFile(beside) === text);
    return {
      document,
      publishes: !inForce?.ignoreSubjectCase,
      summary: [`Policy: ${path} has edits of your own, and stays as it is.`],
      advice: isStepupUnchanged
        ? []
        : [`Carry what you need from ${beside} over to ${path}, then run stile policy apply.`],
      obstacles: document.ignoreSubjectCase ? [] : [conflict(`${path} lacks the line "${GUARD}". Add it.`)],
      operations: isWritten ? [] : [...copyOf(beside), { kind: 'replace', path: beside, text, ...like }],
    };
  }

  const document = await documentOf(text);
  const copy = isOwnWork ? copyOf(path) : [];
  const displaces = stamp === undefined && inForce !== undefined && inForce.serviceProviders.length > 0;
  const cause = isOwnWork
    ? `${path} has content of your own, and differs from what Stepup's files give.`
    : 'A policy of your own is in force.';
  const choice =
    "Add --replace-policy to take Stepup's (a copy of your file is kept), or --keep-policy to keep yours and get Stepup's in a file beside it.";
  return {
    document,
    publishes: true,
    summary: [
      `Policy: ${count(document.serviceProviders.length, 'service provider')}, ${present === text ? 'already ' : ''}in ${path}.`,
      ...copy.map((each) => `The policy file that it replaces stays as ${each.path}.`),
    ],
    obstacles: (isOwnWork || displaces) && !replacePolicy ? [conflict(`${cause} ${choice}`)] : [],
    operations: present === text ? [] : [...copy, { kind: 'replace', path, text, ...like }],
  };
}

function copyOf(path: string): FileOperation[] {
  return existsSync(path) ? [{ kind: 'create', path: nextBackupPath(path), text: readFileSync(path), like: path }] : [];
}

async function documentOf(text: string): Promise<PolicyDocument> {
  const folder = mkdtempSync(join(tmpdir(), 'stile-migrate-'));
  try {
    writeFileSync(join(folder, 'policy.yaml'), text);
    return (await readPolicyFile(join(folder, 'policy.yaml'))).document;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function conflict(message: string): StileError {
  return new StileError('migration-policy-edited', message);
}
