export async function runDemo(_options: { port?: number; data?: string }): Promise<void> {
  throw new Error('The demo is not wired to the gateway yet.');
}
