import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadSettings } from '@stile/config';
import { initialise } from '@stile/init';
import { PolicyView } from '@stile/projections';
import { withAdminService } from '@stile/registry/cli';
import { createLogger } from '@stile/telemetry';
import { prepare } from '@stile/token-registry';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createDeployment } from '../../../test/support/deployment.ts';
import { Findings } from './findings.ts';
import { checkLeftovers } from './leftovers.ts';

test('a killed forget is a problem, until a registry starts, also one without a portal', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'stile-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  await initialise(folder, { baseUrl: 'https://example.org', keyBits: 2048 });
  const settings = { ...loadSettings(join(folder, 'stile.yaml'), {}), registry: undefined };

  await withAdminService(createDeployment(settings), async (admin, { eventStore, view }) => {
    const problems = async () => {
      const findings = new Findings();
      const problem = vi.spyOn(findings, 'problem').mockReturnValue();
      await checkLeftovers(eventStore, view, findings);
      return problem.mock.calls.flat();
    };
    await admin.grant('kim', 'example.org', 'ra');
    expect(await problems()).toEqual([]);
    const erase = vi.spyOn(eventStore, 'erase').mockRejectedValue(new Error('killed'));
    await expect(admin.forget('kim')).rejects.toThrow('killed');
    erase.mockRestore();
    expect(await problems()).toEqual([expect.stringContaining('still holds 1 item of 1 forgotten subject')]);

    const policies = await PolicyView.open(eventStore, []);
    const start = prepare(settings, createLogger('error', { write: () => {} }));
    const service = await start({ eventStore, policies, assurance: async () => view });
    await vi.waitFor(async () => expect(await problems()).toEqual([]), { timeout: 10_000 }).finally(service.stop);
  });
});
