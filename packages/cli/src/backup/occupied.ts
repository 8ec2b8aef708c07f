import { type EventLog, TOPICS, type Topic } from '@stile/log';

/** Undefined for an empty log. Schemas alone say nothing about anyone. */
export async function firstFilledTopic(log: EventLog): Promise<Topic | undefined> {
  const passedOver = ['schemas', ...(await log.missingTopics())];
  // Logins come last, so that damage among them cannot stop a backup that leaves them out.
  for (const topic of TOPICS.filter((each) => !passedOver.includes(each)).reverse()) {
    for await (const batch of log.read(topic)) if (batch.length > 0) return topic;
  }
  return undefined;
}
