import type { PolicyDocument } from '@stile/assurance';
import { StileError } from '@stile/errors';
import { describeChanges } from '../changes.ts';
import { normalise } from '../normalise.ts';
import { loadFederation } from './load.ts';

export interface RefreshResult {
  readonly document: PolicyDocument;
  /** Empty if there is nothing to publish. */
  readonly changes: readonly string[];
  readonly warnings: readonly string[];
  /** The federations that keep the SPs that they had. */
  readonly failures: readonly { readonly federation: string; readonly code: string; readonly message: string }[];
}

/** Brings a published policy up to date with the named federations, or all. The policy file is not read. */
export async function refreshFederations(
  published: PolicyDocument,
  folder: string,
  names?: readonly string[],
): Promise<RefreshResult> {
  let document = published;
  let warnings: readonly string[] = [];
  const failures: RefreshResult['failures'][number][] = [];
  for (const federation of (published.federations ?? []).filter(({ name }) => names?.includes(name) ?? true)) {
    try {
      const loaded = await loadFederation(document, federation, folder);
      document = loaded.document;
      warnings = warnings.concat(loaded.warnings);
    } catch (error) {
      if (!(error instanceof StileError)) throw error;
      const message = `Federation ${federation.name} keeps its last good service providers. ${error.message}`;
      failures.push({ federation: federation.name, code: error.code, message });
    }
  }
  return { document: normalise(document), changes: describeChanges(published, document), warnings, failures };
}
