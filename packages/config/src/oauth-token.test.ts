import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createOAuthTokenSource } from './oauth-token.ts';

async function endpoint(replies) {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push([atob(request.headers.authorization.slice('Basic '.length)), await text(request)]);
    const [status, body] = replies.shift();
    response.writeHead(status, { location: '/elsewhere' }).end(body);
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const tokenUrl = `http://127.0.0.1:${server.address().port}/token`;
  return { requests, token: createOAuthTokenSource({ tokenUrl, clientId: 'a:b', secret: () => 's&', scope: 'kafka' }) };
}

const granted = (token) => [200, JSON.stringify({ access_token: token, expires_in: 100 })];

test('callers share a token for half of its life', async () => {
  const { requests, token } = await endpoint([granted('one'), granted('two')]);
  expect([...(await Promise.all([token(), token()])), await token()]).toEqual(['one', 'one', 'one']);
  expect(requests).toEqual([['a%3Ab:s%26', 'grant_type=client_credentials&scope=kafka']]);
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 51_000);
  onTestFinished(() => clock.mockRestore());
  expect(await token()).toBe('two');
});

test.each([
  [401, '{"error":"invalid_client"}', 'status 401'],
  [307, '', 'status 307'],
  [200, 'secret, and no JSON', 'the reply holds no bearer token'],
  [200, '{"access_token":"a\\u0001b"}', 'the reply holds no bearer token'],
  [200, ' '.repeat(70_000), 'the reply is too long'],
])('a bad reply is named, and the next call asks again (%#)', async (status, body, reason) => {
  const { token } = await endpoint([[status, body], granted('good')]);
  await expect(token()).rejects.toThrow(`gave no OAuth token (${reason}).`);
  expect(await token()).toBe('good');
});
