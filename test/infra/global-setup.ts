import { startInfra } from './index.ts';

/** Hands the tests a Kafka and a Redis in TEST_INFRA, unless the caller has set it to a pair that runs already. */
export default async function provideInfra(): Promise<(() => Promise<void>) | undefined> {
  if (process.env.TEST_INFRA) return undefined;
  const { kafka, redis, stop } = await startInfra({ onCrash: console.error });
  process.env.TEST_INFRA = JSON.stringify({ kafka, redis });
  return stop;
}
