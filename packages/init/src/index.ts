import { join } from 'node:path';
import { NOT_A_BASE_URL, parseBaseUrl } from '@stile/config';
import { StileError } from '@stile/errors';
import { createFile, refuseExisting, shown } from '@stile/files';
import { createKeys, initialKeyFiles } from '@stile/keys';
import { POLICY_TEMPLATE } from '@stile/policy';
import { settingsTemplate } from './settings-template.ts';

/** Writes the settings, the policy and the keys of a new gateway, and returns their paths. */
export async function initialise(
  directory: string,
  options: { readonly baseUrl: string; readonly keyBits: number },
): Promise<readonly string[]> {
  const baseUrl = parseBaseUrl(options.baseUrl.trim());
  if (baseUrl === undefined) {
    throw new StileError('base-url-invalid', `--base-url ${shown(options.baseUrl)} ${NOT_A_BASE_URL}`);
  }
  const settings = join(directory, 'stile.yaml');
  const policy = join(directory, 'policy.yaml');
  const keys = join(directory, 'keys');
  const files = [settings, policy, ...initialKeyFiles(keys)];
  refuseExisting(files);

  // The keys come first, because a bad key size is refused there.
  await createKeys(keys, { bits: options.keyBits, commonName: new URL(baseUrl).hostname });
  createFile(settings, settingsTemplate(baseUrl), 'everyone');
  createFile(policy, POLICY_TEMPLATE, 'everyone');
  return files;
}
