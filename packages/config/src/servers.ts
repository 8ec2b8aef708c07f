// The settings for the connections to Kafka and Redis.

import { field, type Problem, valueAt, type YamlFile } from '@stile/files';
import type { z } from 'zod';
import { serviceUrl } from './external-services.ts';
import { urlWithScheme } from './urls.ts';

const { flag, list, mapping, matching, oneOf, scalar, text, wholeNumber } = field;

function hostsAndPorts(what: string): z.ZodType<string[]> {
  const address = scalar((written) => {
    const port = Number(/^(?:[\w.-]+|\[[\da-f:]+\]):(\d+)$/i.exec(written)?.[1]);
    return port >= 1 && port <= 65_535 ? written : undefined;
  }, `is not a ${what}. Write each as HOST:PORT, without a scheme.`);
  return list(address, 1);
}

const tls = {
  enabled: flag.default(true),
  caFile: text.optional(),
  certFile: text.optional(),
  keyFile: text.optional(),
};

const account = { username: text.optional(), password: text.optional(), passwordFile: text.optional() };

export const kafkaSchema = mapping({
  brokers: hostsAndPorts('broker'),
  prefix: matching(/^[\w.-]{0,200}$/, 'cannot start a topic name. Use letters, digits, ".", "_" and "-".').default(
    'stile.',
  ),
  partitions: wholeNumber(1, 1000).default(12),
  replicationFactor: wholeNumber(1, 100).optional(),
  tls: mapping(tls).optional(),
  sasl: mapping({
    mechanism: oneOf(['scram-sha-512', 'scram-sha-256', 'plain', 'oauthbearer']).default('scram-sha-512'),
    ...account,
    tokenUrl: serviceUrl.optional(),
    scope: text.optional(),
    tokenFile: text.optional(),
  }).optional(),
});

export const redisSchema = mapping({
  url: scalar(
    (written) => urlWithScheme(written, /^rediss?:\/\/./),
    'is not a Redis URL. Write redis://HOST:PORT, or rediss:// for TLS, and percent-encode a password.',
  ).optional(),
  prefix: matching(/^[^\s{}]*$/, 'cannot start a key. Leave out spaces and braces.').default('stile:'),
  ...account,
  tls: mapping({ ...tls, serverName: matching(/^[\w.-]+$/, 'is not a host name.').optional() }).optional(),
  sentinel: mapping({ name: text, addresses: hostsAndPorts('Sentinel'), ...account }).optional(),
});

/** The rules that span several keys, which the schema cannot express. */
export function findServerProblems(source: YamlFile): Problem[] {
  const has = (key: string): boolean => valueAt(source.value, key.split('.')) !== undefined;
  const problems: Problem[] = [];
  const refuse = (key: string, complaint: string): void => {
    problems.push(source.problemAt(key.split('.'), `${key} ${complaint}`));
  };

  for (const section of ['kafka.sasl', 'redis', 'redis.sentinel']) {
    const [password, file] = [`${section}.password`, `${section}.passwordFile`];
    if (has(password) && has(file)) refuse(file, `cannot go with ${password}. Keep one of the two.`);
    if (has(`${section}.username`) && !has(password) && !has(file)) {
      refuse(`${section}.username`, `has no password. Set ${file} or ${password}.`);
    }
  }
  const usesOAuth = valueAt(source.value, ['kafka', 'sasl', 'mechanism']) === 'oauthbearer';
  const saslKeys = (...names: string[]): string[] => names.map((name) => `kafka.sasl.${name}`).filter(has);
  if (!usesOAuth) {
    for (const key of saslKeys('tokenUrl', 'scope', 'tokenFile')) refuse(key, 'needs the mechanism oauthbearer.');
  }
  if (usesOAuth && has('kafka.sasl.tokenFile')) {
    for (const key of saslKeys('tokenUrl', 'scope', 'username', 'password', 'passwordFile')) {
      refuse(key, 'cannot go with kafka.sasl.tokenFile, which holds the token itself. Keep one of the two.');
    }
  } else if (typeof valueAt(source.value, ['kafka', 'sasl']) === 'object') {
    if (!has('kafka.sasl.username')) refuse('kafka.sasl.username', 'is missing. Add it.');
    if (usesOAuth && !has('kafka.sasl.tokenUrl')) {
      refuse('kafka.sasl.tokenUrl', 'is missing. Add it, or set kafka.sasl.tokenFile.');
    }
  }
  for (const section of ['kafka.tls', 'redis.tls']) {
    const [certificate, key] = [`${section}.certFile`, `${section}.keyFile`];
    if (has(certificate) && !has(key)) refuse(certificate, `needs ${key} too.`);
    if (has(key) && !has(certificate)) refuse(key, `needs ${certificate} too.`);
  }
  if (has('redis.url') && has('redis.sentinel')) {
    refuse('redis.url', 'cannot go with redis.sentinel, which finds the server. Keep one of the two.');
  }
  if (typeof valueAt(source.value, ['redis']) === 'object' && !has('redis.url') && !has('redis.sentinel')) {
    refuse('redis.url', 'is missing. Add it, or set redis.sentinel.');
  }
  return problems;
}

/** A copy in which the value of each key that ends in `File` has gone through `resolvePath`. */
export function resolvePaths<Section extends object>(section: Section, resolvePath: (path: string) => string): Section {
  const entries = Object.entries(section).map(([key, value]) => {
    if (typeof value === 'string') return [key, key.endsWith('File') ? resolvePath(value) : value];
    return [key, typeof value === 'object' && !Array.isArray(value) ? resolvePaths(value, resolvePath) : value];
  });
  return Object.fromEntries(entries);
}
