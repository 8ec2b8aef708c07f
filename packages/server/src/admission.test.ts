import { once } from 'node:events';
import { connect } from 'node:net';
import fastify from 'fastify';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Admission, requestTimeouts } from './admission.ts';

const MIB = 1024 * 1024;
const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });
const head = (length, path = '/') =>
  `POST ${path} HTTP/1.1\r\nhost: a\r\ncontent-type: text/plain\r\ncontent-length: ${length}\r\n\r\n`;

async function listen({ limitMs, handle = async ({ body }) => `got ${body?.length}` } = {}) {
  const timeouts = requestTimeouts(limitMs);
  const { requestTimeout } = timeouts;
  const app = fastify({ requestTimeout, http: timeouts, bodyLimit: 16 * MIB, forceCloseConnections: true });
  const admission = new Admission(app, { concurrentRequests: 4, formBytes: MIB }, ({ url }) => url === '/exempt');
  const seen = { requests: 0 };
  app.addHook('onRequest', async (request, reply) => {
    seen.requests++;
    admission.take(request, reply);
  });
  app.all('/*', handle);
  await app.listen({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => app.close());
  const send = async (text) => {
    const socket = connect(app.server.address().port, '127.0.0.1');
    const client = { socket, received: '' };
    socket.on('error', () => {}).on('data', (chunk) => (client.received += chunk));
    await new Promise((resolve) => socket.write(text, resolve));
    return client;
  };
  return { admission, seen, send };
}

test('a request holds no slot while its body arrives, and none of the body is lost', async () => {
  const { admission, seen, send } = await listen();
  const client = await send(`${head(3)}a`);
  await eventually(() => expect([seen.requests, admission.inProgress]).toEqual([1, 0]));
  client.socket.write('bc');
  await eventually(() => expect(client.received).toMatch(/got 3$/));
});

test('requests that share a connection give their slots back when the client goes', async () => {
  const finish = [];
  const { admission, send } = await listen({ handle: () => new Promise((resolve) => finish.push(resolve)) });
  const { socket } = await send('GET / HTTP/1.1\r\nhost: a\r\n\r\n'.repeat(10));
  await eventually(() => expect(finish).toHaveLength(10));
  expect(admission.inProgress).toBe(10);
  socket.destroy();
  await eventually(() => expect(admission.inProgress).toBeLessThan(10));
  for (const resolve of finish) resolve('late');
  await eventually(() => expect(admission.inProgress).toBe(0));
});

test('when bodies fill the memory, the oldest is dropped, unless it is exempt', async () => {
  const { seen, send } = await listen();
  const clients = [];
  for (const path of ['/exempt', '/', '/', '/', '/', '/']) {
    clients.push(await send(head(15 * MIB + 1, path) + 'a'.repeat(15 * MIB)));
    await eventually(() => expect(seen.requests).toBe(clients.length));
  }
  const [oldest] = clients.splice(1, 1);
  await eventually(() => expect(oldest.socket.destroyed).toBe(true));
  for (const { socket } of clients) socket.write('a');
  await eventually(() => expect(clients.filter(({ received }) => received.includes('200 OK'))).toHaveLength(5));
});

test('a body that has been answered gives its memory back', async () => {
  const { send } = await listen();
  for (let count = 0; count < 6; count++) {
    const client = await send(head(15 * MIB) + 'a'.repeat(15 * MIB));
    await eventually(() => expect(client.received).toMatch(/200 OK/));
  }
});

// With Node's own interval and limit for headers, these would outlast the test.
test.each([
  ['nothing', ''],
  ['half its headers', 'POST / HTTP/1.1\r\nhost'],
  ['half its body', `${head(2)}a`],
])('a client that sends %s is cut off', { timeout: 20_000 }, async (_, text) => {
  const { admission, send } = await listen({ limitMs: 100 });
  const client = await send(text);
  await once(client.socket, 'close');
  expect(client.received).toMatch(/^HTTP\/1.1 408/);
  expect(admission.inProgress).toBe(0);
});
