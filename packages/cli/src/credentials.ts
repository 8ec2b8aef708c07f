// A credentials file that cannot be read stops the start. After the start, the last good version stays in use.

import { createOAuthTokenSource, type KafkaSettings, loadPassword, loadTls, type RedisSettings } from '@stile/config';
import type { KafkaCredentials, ReportTrouble } from '@stile/log';
import type { RedisCredentials } from '@stile/sessions';

export function kafkaCredentials({ tls, sasl }: KafkaSettings, report: ReportTrouble): () => KafkaCredentials {
  const onError = (error: unknown): void => report('The changed credentials for Kafka cannot be used.', error);
  const context = loadTls(tls, onError);
  if (!sasl) return () => ({ tls: context() });
  const { mechanism, username = '', tokenUrl, tokenFile, scope } = sasl;
  const read = loadPassword(tokenFile === undefined ? sasl : { passwordFile: tokenFile }, onError);
  const secret = (): string => read() ?? '';
  if (mechanism !== 'oauthbearer') return () => ({ tls: context(), sasl: { mechanism, username, password: secret() } });
  const token = tokenUrl
    ? createOAuthTokenSource({ tokenUrl, clientId: username, secret, scope })
    : async () => secret();
  return () => ({ tls: context(), sasl: { mechanism, token } });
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
