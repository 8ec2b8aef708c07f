import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadSettings } from '@stile/config';
import { createLogger } from '@stile/telemetry';
import { createExternalClients } from '../lookup.ts';
import type { ExternalClients } from './clients.ts';

/** For tests: connects as a service does, from these sections of stile.yaml, and keeps what is logged. */
export function connected(sections: object): ExternalClients & { readonly logged: readonly string[] } {
  const folder = mkdtempSync(join(tmpdir(), 'stile-test-'));
  try {
    const [file, logged] = [join(folder, 'stile.yaml'), [] as string[]];
    const least = { baseUrl: 'https://gateway.example.org', upstream: { metadata: 'idp.xml' }, data: '.' };
    writeFileSync(file, JSON.stringify({ ...least, ...sections }));
    const logger = createLogger('error', { write: (line) => void logged.push(line) });
    return { ...createExternalClients(loadSettings(file, {}), logger), logged };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
