import { once } from 'node:events';
import { request } from 'node:http';
import { onTestFinished } from 'vitest';

/** Opens posts that send one byte of their form, and leaves them open for the rest of the test. */
export async function stallPosts(port: number, path: string, count: number): Promise<void> {
  // The server's "100 Continue" shows that it has taken the request.
  const headers = {
    'content-type': 'application/x-www-form-urlencoded',
    'content-length': 100,
    expect: '100-continue',
  };
  for (let opened = 0; opened < count; opened++) {
    const post = request({ host: '127.0.0.1', port, method: 'POST', path, headers, agent: false });
    onTestFinished(() => void post.destroy());
    await once(post, 'continue');
    post.on('error', () => {}).write('S');
  }
}
