import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { requireProgram, run } from './server.ts';
import { cacheFolder } from './tools.ts';

const KAFKA_VERSION = '4.4.0';
/** Kafka's own log4j version. Without this binding the broker cannot say why it fails. */
const LOG4J_VERSION = '2.25.5';
const COPY_JARS = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';

const POM = `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>stile</groupId><artifactId>test-broker</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>${KAFKA_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.apache.logging.log4j</groupId><artifactId>log4j-slf4j-impl</artifactId>
      <version>${LOG4J_VERSION}</version>
    </dependency>
  </dependencies>
</project>`;

/** The class path of Apache Kafka. The first call has Maven fetch it into the user's cache. */
export async function kafkaClassPath(signal?: AbortSignal): Promise<string> {
  const cache = cacheFolder();
  const jars = join(cache, `kafka-${KAFKA_VERSION}`);
  if (!existsSync(jars)) await fetchJars(cache, jars, signal);
  return join(jars, '*');
}

async function fetchJars(cache: string, jars: string, signal?: AbortSignal): Promise<void> {
  requireProgram('mvn', '--version', 'Install Maven, which fetches Kafka. On Debian: apt-get install maven');
  console.error(`Fetching Apache Kafka ${KAFKA_VERSION} into ${jars}. This happens once.`);
  mkdirSync(cache, { recursive: true });
  const draft = mkdtempSync(join(cache, 'draft-'));
  try {
    const [pom, output] = [join(draft, 'pom.xml'), join(draft, 'jars')];
    writeFileSync(pom, POM);
    await run('mvn', ['--batch-mode', '--quiet', '--file', pom, COPY_JARS, `-DoutputDirectory=${output}`], signal);
    // The cache appears whole or not at all.
    renameSync(output, jars);
  } catch (error) {
    const anotherRunWon = existsSync(jars);
    if (!anotherRunWon) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}
