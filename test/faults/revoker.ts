import { setTimeout as sleep } from 'node:timers/promises';
import type { User } from '../support/users.ts';
import { inRotation, PATIENCE_MS, type Stage } from './stage.ts';

const RETRY_MS = 500;
let calls = 0;

/** Revokes a user's token through the admin API, on the registries in turn, until one acknowledges it. */
export async function revoke(stage: Stage, user: User): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  let failedTries = 0;
  async function call(path: string, body?: object): Promise<unknown> {
    for (; ; failedTries++, await sleep(RETRY_MS)) {
      const registries = inRotation(stage, 'token-registry');
      const port = registries[calls++ % registries.length]?.plan.registryPort;
      const { status, text } = await fetch(`http://127.0.0.1:${port}/api/v1${path}`, {
        headers: { authorization: `Bearer ${stage.apiCredential}`, 'content-type': 'application/json' },
        ...(body && { method: 'POST', body: JSON.stringify(body) }),
      })
        .then(async (reply) => ({ status: reply.status, text: await reply.text() }))
        .catch((error) => ({ status: 503, text: String(error.cause) }));
      if (status === 200) return JSON.parse(text);
      if (status !== 503 || Date.now() > deadline) throw new Error(`${path} was answered with ${status}: ${text}`);
    }
  }
  const { items } = (await call(`/tokens?subject=${encodeURIComponent(user.subject)}`)) as { items: { id: string }[] };
  const tokenId = items[0]?.id ?? '';
  await call(`/tokens/${tokenId}/revoke`, { reason: 'Lost' });
  stage.records.revocations.push({ tokenId, acknowledgedAt: Date.now(), failedTries });
}
