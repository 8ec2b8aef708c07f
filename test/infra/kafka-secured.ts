import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import kafkajs from 'kafkajs';
import { Authority } from './certificates.ts';
import { freeAddresses, type KafkaNode, type KafkaOptions, newClusterId, startNode, withAdmin } from './kafka.ts';
import { until } from './server.ts';

const { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } = kafkajs;

/** As a Strimzi KafkaUser writes it. */
interface AclRule {
  readonly resource: { readonly type: 'topic' | 'group'; readonly name: string; readonly patternType?: string };
  /** Such as Read, Write, Create, Describe and DescribeConfigs. */
  readonly operations: readonly string[];
}

/** `address` is a plain listener on which anyone may do anything. The other three enforce the ACLs. */
export interface SecuredKafka extends KafkaNode {
  readonly scramOverTls: string;
  /** Also offers PLAIN, and OAUTHBEARER with unsigned JWTs whose `sub` is the user. */
  readonly scram: string;
  /** Its users are named CN=NAME, after a certificate from `authority.issue(NAME)`. */
  readonly mutualTls: string;
  readonly authority: Authority;
  /** Resolves once the broker enforces these rules. */
  allow(user: string, rules: readonly AclRule[]): Promise<void>;
}

/** `users` maps names to passwords, for SCRAM-SHA-512 and -256. A user may do nothing until `allow` says so. */
export async function startSecuredKafka(
  options: KafkaOptions & { readonly users: Readonly<Record<string, string>> },
): Promise<SecuredKafka> {
  const [address = '', controller = '', scramOverTls = '', scram = '', mutualTls = ''] = await freeAddresses(5);
  let authority: Authority | undefined;
  const node = await startNode(
    {
      id: 1,
      clusterId: newClusterId(),
      address,
      controllers: [controller],
      listeners: [`SASL_SSL://${scramOverTls}`, `SASL_PLAINTEXT://${scram}`, `SSL://${mutualTls}`],
      formatArguments: Object.entries(options.users).flatMap(([name, password]) =>
        [256, 512].map((bits) => `--add-scram=SCRAM-SHA-${bits}=[name=${name},password=${password}]`),
      ),
      prepare(directory): Record<string, string> {
        authority = new Authority(join(directory, 'certificates'));
        return securityProperties(authority, join(directory, 'keystore.pem'), options.users);
      },
    },
    options,
  );
  if (!authority) throw new Error('Kafka was never prepared.');
  return { ...node, scramOverTls, scram, mutualTls, authority, allow: (user, rules) => allow(address, user, rules) };
}

function securityProperties(
  authority: Authority,
  keystore: string,
  users: Readonly<Record<string, string>>,
): Record<string, string> {
  const { keyFile, certFile } = authority.issue('broker');
  writeFileSync(keystore, Buffer.concat([readFileSync(keyFile), readFileSync(certFile)]));
  const logins = ['sasl_ssl', 'sasl_plaintext'].flatMap((listener) =>
    [256, 512].map((bits) => [
      `listener.name.${listener}.scram-sha-${bits}.sasl.jaas.config`,
      'org.apache.kafka.common.security.scram.ScramLoginModule required;',
    ]),
  );
  const plainUsers = Object.entries(users).map(([name, password]) => `user_${name}="${password}"`);
  const listener = 'listener.name.sasl_plaintext';
  return {
    [`${listener}.sasl.enabled.mechanisms`]: 'SCRAM-SHA-256,SCRAM-SHA-512,PLAIN,OAUTHBEARER',
    [`${listener}.plain.sasl.jaas.config`]: `org.apache.kafka.common.security.plain.PlainLoginModule required ${plainUsers.join(' ')};`,
    [`${listener}.oauthbearer.sasl.jaas.config`]:
      'org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";',
    // A connection must log in again before its token expires.
    [`${listener}.oauthbearer.connections.max.reauth.ms`]: '3600000',
    'listener.security.protocol.map':
      'CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SSL:SSL,SASL_SSL:SASL_SSL,SASL_PLAINTEXT:SASL_PLAINTEXT',
    'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
    'super.users': 'User:ANONYMOUS',
    'sasl.enabled.mechanisms': 'SCRAM-SHA-256,SCRAM-SHA-512',
    ...Object.fromEntries(logins),
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.location': keystore,
    'ssl.truststore.type': 'PEM',
    'ssl.truststore.location': authority.caFile,
    'listener.name.ssl.ssl.client.auth': 'required',
  };
}

async function allow(address: string, user: string, rules: readonly AclRule[]): Promise<void> {
  const constant = (table: object, name: string): number =>
    Reflect.get(table, name.replace(/(?<=.)[A-Z]/g, '_$&').toUpperCase());
  const acl = rules.flatMap(({ resource, operations }) =>
    operations.map((operation) => ({
      resourceType: constant(AclResourceTypes, resource.type),
      resourceName: resource.name,
      resourcePatternType:
        resource.patternType === 'prefix' ? ResourcePatternTypes.PREFIXED : ResourcePatternTypes.LITERAL,
      principal: `User:${user}`,
      host: '*',
      operation: constant(AclOperationTypes, operation),
      permissionType: AclPermissionTypes.ALLOW,
    })),
  );
  await withAdmin([address], async (admin) => {
    await admin.createAcls({ acl });
    for (const entry of acl) {
      await until('Kafka has not taken an ACL', async () => (await admin.describeAcls(entry)).resources.length > 0);
    }
  });
}
