import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { STALE_AFTER_MS, withDraft } from './draft.ts';

test("a run clears the drafts of dead runs, and neither a live run's nor another program's", async () => {
  const folder = mkdtempSync(join(tmpdir(), 'stile-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [deadPid, livePid] = [spawnSync(process.execPath, ['--version']).pid, process.ppid];
  const plant = (name: string, age = 0): string => {
    const time = new Date(Date.now() - age);
    writeFileSync(join(folder, name), '');
    utimesSync(join(folder, name), time, time);
    return name;
  };

  await withDraft(join(folder, 'running'), async (running) => {
    const [here, elsewhere] = [/stile-\w+(?=\.\d+\.partial$)/.exec(running)[0], 'stile-000000000000'];
    plant(`killed.${here}.${deadPid}.partial`);
    plant(`restarted.${here}.${process.pid}.partial`);
    plant(`silent.${elsewhere}.${livePid}.partial`, 2 * STALE_AFTER_MS);
    plant(`next.${deadPid}.partial`);
    const kept = [
      plant(basename(running)),
      plant(`stopped.${here}.${livePid}.partial`, 2 * STALE_AFTER_MS),
      plant(`remote.${elsewhere}.${deadPid}.partial`),
      plant(`next.${livePid}.partial`),
      plant(`download.${deadPid}.partial`, 2 * STALE_AFTER_MS),
      plant('yesterday', 2 * STALE_AFTER_MS),
    ];
    await withDraft(join(folder, 'next'), async (draft) => writeFileSync(draft, ''));
    expect(readdirSync(folder).sort()).toEqual(kept.sort());
  });
});
