import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import fastify from 'fastify';
import { expect, test, vi } from 'vitest';
import { closeWhenDrained } from './lifecycle.ts';

test('a stop answers the request in hand, and does not wait for a proxy to hang up', async () => {
  const app = fastify({ keepAliveTimeout: 600_000 });
  app.get('/', () => vi.waitUntil(() => !app.server.listening, 20_000).then(() => 'answered'));
  await app.listen({ host: '127.0.0.1', port: 0 });
  const proxy = connect(app.server.address().port, '127.0.0.1');
  proxy.write('GET / HTTP/1.1\r\nHost: gateway\r\n\r\n');
  await once(app.server, 'request');
  const [reply] = await Promise.all([text(proxy), closeWhenDrained(app)]);
  expect(reply).toMatch(/keep-alive.*answered$/s);
});
