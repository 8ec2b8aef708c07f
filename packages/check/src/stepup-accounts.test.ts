import { afterEach, expect, test, vi } from 'vitest';
import { Findings } from './findings.ts';
import { checkStepupAccounts } from './stepup-accounts.ts';

afterEach(() => vi.restoreAllMocks());

const registry = { baseUrl: 'https://tokens.example.org' };
const management = { password: 'secret' };

test.each([
  [{ registry, stepupAccounts: { management } }, /^ok .*tokens.example.org, for management$/],
  [{ stepupAccounts: { management } }, /^problem .*Set registry/],
  [{ registry, stepupAccounts: { lifecycle: { passwordFile: '/no/such/file' } } }, /^problem .*no\/such\/file/],
  [{ registry, stepupAccounts: {} }, /^warning .*no account/],
  [{ registry }, /^$/],
])('%j gives %s', async (settings, finding) => {
  const outputs = [vi.spyOn(console, 'log').mockReturnValue(), vi.spyOn(console, 'error').mockReturnValue()];
  await checkStepupAccounts(settings, new Findings());
  expect(outputs.flatMap(({ mock }) => mock.calls).join('\n')).toMatch(finding);
});
