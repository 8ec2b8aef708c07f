import { expect, test } from 'vitest';
import { TOPICS } from '../topics.ts';
import { findSettingFaults, settingsFor } from './topic-settings.ts';

const faultsWith = (topic, changes, partitions = 1) =>
  findSettingFaults(topic, `stile.${topic}`, {
    settings: { ...settingsFor(topic, 3), ...changes },
    partitions,
    replicas: 3,
  });

test('the topics that Stile creates have no fault', () => {
  expect(TOPICS.flatMap((topic) => faultsWith(topic, {}))).toEqual([]);
});

test.each([
  ['assurance', 'retention.ms', '604800000'],
  ['assurance', 'retention.bytes', '1000000'],
  ['assurance', 'cleanup.policy', 'compact'],
  ['personal', 'cleanup.policy', 'compact,delete'],
  ['personal', 'max.compaction.lag.ms', '9223372036854775807'],
  ['usage', 'delete.retention.ms', '1000'],
  ['decisions', 'min.insync.replicas', '1'],
  ['decisions', 'unclean.leader.election.enable', 'true'],
  ['policy', 'max.message.bytes', '65536'],
])('%s with %s=%s is a fault', (topic, name, value) => {
  expect(faultsWith(topic, { [name]: value })).toEqual([
    expect.stringContaining(`stile.${topic} has ${name}=${value}`),
  ]);
});

test('a broker may compress, and may lack the two settings that Redpanda lacks', () => {
  const lacking = { 'unclean.leader.election.enable': undefined, 'min.insync.replicas': undefined };
  expect(TOPICS.flatMap((topic) => faultsWith(topic, { ...lacking, 'compression.type': 'zstd' }))).toEqual([]);
  expect(faultsWith('assurance', { 'retention.ms': undefined })).toEqual([expect.stringContaining('=unknown')]);
});

test('the policy needs a single partition', () => {
  expect(faultsWith('policy', {}, 3)).toEqual([expect.stringContaining('has 3 partitions')]);
});

test('an operator may keep logins for a shorter time', () => {
  expect(faultsWith('requests', { 'retention.ms': '604800000' })).toEqual([]);
});
