import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Kafka, logLevel } from 'kafkajs';
import { kafkaClassPath } from './kafka-jars.ts';
import { freePorts, requireProgram, run, Server, type StartOptions } from './server.ts';

const JAVA = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', 'java') : 'java';
const INSTALL_JAVA = 'Kafka needs Java 17 or later. On Debian: apt-get install default-jre-headless';

/** One Apache Kafka process in KRaft mode, both broker and controller. */
export async function startKafka(options: StartOptions = {}): Promise<{ address: string; server: Server }> {
  const version = /version "(\d+)/.exec(requireProgram(JAVA, '-version', INSTALL_JAVA))?.[1];
  if (!(Number(version) >= 17)) throw new Error(`${JAVA} is too old, or does not work. ${INSTALL_JAVA}`);
  const classPath = await kafkaClassPath(options.signal);
  const [address = '', controller = ''] = (await freePorts(2)).map((port) => `127.0.0.1:${port}`);

  const server = await Server.start('Kafka', options, async (directory) => {
    const file = join(directory, 'server.properties');
    writeFileSync(file, properties(address, controller, join(directory, 'data')));
    const jvm = ['-Xmx512m', '-XX:+UseSerialGC', '-XX:-UsePerfData', `-Djava.io.tmpdir=${directory}`, '-cp', classPath];
    const clusterId = `--cluster-id=${randomBytes(16).toString('base64url')}`;
    const format = ['kafka.tools.StorageTool', 'format', clusterId, '--config', file];
    await run(JAVA, ['-XX:TieredStopAtLevel=1', ...jvm, ...format], options.signal);
    return { command: JAVA, args: [...jvm, 'kafka.Kafka', file], probe: () => probe(address) };
  });
  return { address, server };
}

function properties(address: string, controller: string, data: string): string {
  return `
process.roles=broker,controller
node.id=1
listeners=PLAINTEXT://${address},CONTROLLER://${controller}
advertised.listeners=PLAINTEXT://${address}
controller.listener.names=CONTROLLER
controller.quorum.voters=1@${controller}
log.dirs=${data}
auto.create.topics.enable=false
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
group.initial.rebalance.delay.ms=0
num.network.threads=2
num.io.threads=4
log.index.size.max.bytes=1048576
log.cleaner.dedupe.buffer.size=16777216
log.cleaner.backoff.ms=1000
`;
}

/** Asks about a group, so that the broker has made its offsets topic before the first consumer comes. */
async function probe(address: string): Promise<void> {
  const admin = new Kafka({ brokers: [address], logLevel: logLevel.NOTHING, retry: { retries: 0 } }).admin();
  try {
    await admin.connect();
    await admin.describeCluster();
    await admin.describeGroups(['infra-probe']);
  } finally {
    await admin.disconnect();
  }
}
