// A file that cannot be read ends the start. Later, the last good one stays in use.
import type { KafkaCredentials, ReportTrouble } from '@stile/log';
import { type KafkaSettings, loadPassword, loadTls, type RedisSettings } from '@stile/runtime';
import type { RedisCredentials } from '@stile/sessions';

export function kafkaCredentials({ tls, sasl }: KafkaSettings, report: ReportTrouble): () => KafkaCredentials {
  const onError = (error: unknown): void => report('The changed credentials for Kafka cannot be used.', error);
  const [context, password] = [loadTls(tls, onError), loadPassword(sasl, onError)];
  return () => ({
    tls: context(),
    sasl: sasl && { mechanism: sasl.mechanism, username: sasl.username, password: password() ?? '' },
  });
}

export function redisCredentials(redis: RedisSettings, report: ReportTrouble): () => RedisCredentials {
  const onError = (error: unknown): void => report('The changed credentials for Redis cannot be used.', error);
  const context = loadTls(redis.tls, onError);
  const [password, sentinelPassword] = [loadPassword(redis, onError), loadPassword(redis.sentinel, onError)];
  return () => ({
    tls: context(),
    serverName: redis.tls?.serverName,
    username: redis.username,
    password: password(),
    sentinelUsername: redis.sentinel?.username,
    sentinelPassword: sentinelPassword(),
  });
}
