import { activeTokens, evolve, NOBODY } from '@stile/assurance';
import { derivedId } from '@stile/events';
import { partitionForKey } from '@stile/log';
import { EVERYONE, isCovered, StreamIntegrity } from '@stile/projections';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { planStreamRepair } from './streams.ts';

const PARTITIONS = 3;
const SUBJECTS = ['a', 'b', 'c', 'd', 'e'].map((name) => derivedId(name));
const RUNS = { seed: 11, numRuns: 600 };

const ACTS = {
  add: (tokenId) => [
    { type: 'TokenRegistered', tokenId, tokenType: 'totp', institution: 'example.org' },
    { type: 'TokenVetted', tokenId },
  ],
  revoke: (tokenId) => [{ type: 'TokenRevoked', tokenId }],
  suspend: (tokenId) => [{ type: 'TokenSuspended', tokenId }],
  unlock: (tokenId) => [{ type: 'TokenUnlocked', tokenId }],
  rename: (tokenId) => [{ type: 'TokenRenamed', tokenId }],
  forget: () => [{ type: 'SubjectForgotten' }],
};
const act = fc.record({
  name: fc.constantFrom('add', 'add', ...Object.keys(ACTS)),
  token: fc.constantFrom('t1', 't2'),
});
/** With a rival, a second writer starts from the same state, and loses. */
const commands = fc.array(
  fc.record({ subject: fc.constantFrom(...SUBJECTS), act, rival: fc.option(act, { freq: 2 }) }),
  {
    minLength: 4,
    maxLength: 25,
  },
);
const FAULTS = ['drop', 'drop head', 'repeat', 'move', 'swap', 'corrupt', 'corrupt key'];
const faults = fc.array(fc.record({ kind: fc.constantFrom(...FAULTS), at: fc.nat() }), { minLength: 1, maxLength: 3 });

/** The events as honest writers append them, and each subject as those writers knew it in the end. */
function write(given) {
  const users = new Map();
  const events = [];
  for (const { subject, act: first, rival } of given) {
    const before = users.get(subject) ?? NOBODY;
    for (const { name, token } of [first, rival].filter(Boolean)) {
      let follows = before.head;
      for (const [index, fact] of ACTS[name](token).entries()) {
        const event = {
          ...fact,
          subject,
          id: `e${events.length}`,
          time: 0,
          version: before.version + index + 1,
          follows,
        };
        follows = event.id;
        events.push(event);
        users.set(subject, evolve(users.get(subject) ?? NOBODY, event));
      }
    }
  }
  return { users, events };
}

class Topic {
  partitions = Array.from({ length: PARTITIONS }, () => []);
  ends = Array(PARTITIONS).fill(0);

  append(event, partition = partitionForKey(event.subject, PARTITIONS)) {
    const record = { topic: 'assurance', key: event.subject, partition, offset: this.ends[partition]++, event };
    this.partitions[partition].push(record);
  }

  strike({ kind, at }) {
    const all = this.partitions.flat();
    const record = all[at % all.length];
    if (record === undefined) return;
    const partition = this.partitions[record.partition];
    const index = partition.indexOf(record);
    const spoil = (each, keyIsIntact) => Object.assign(each, { damage: { reason: 'Checksum.', keyIsIntact } });
    if (kind === 'drop') partition.splice(index, 1);
    if (kind === 'drop head') partition.splice(0, index + 1);
    if (kind === 'repeat' && !record.damage) this.append(record.event);
    if (kind === 'corrupt') spoil(record, record.damage?.keyIsIntact ?? true);
    if (kind === 'corrupt key') spoil(record, false).key = SUBJECTS[at % SUBJECTS.length];
    // A checksum covers the offset, so two records that change places both fail it.
    if (kind === 'swap') for (const each of partition.slice(index, index + 2)) spoil(each, false);
    // As after partitions were added: the stream goes on elsewhere, and leaves no hole behind.
    if (
      kind === 'move' &&
      index === partition.length - 1 &&
      record.offset === this.ends[record.partition] - 1 &&
      !record.damage
    ) {
      partition.pop();
      this.ends[record.partition]--;
      this.append(record.event, (record.partition + 1) % PARTITIONS);
    }
  }

  /** Partitions arrive in any interleaving. */
  read(turns, accepted = []) {
    const identity = {
      origin: 0,
      partitionCount: () => PARTITIONS,
      accepted: { offsets: accepted },
      isAccepted: (range) => isCovered(range, accepted),
    };
    const integrity = new StreamIntegrity({ identity, health: { damageToViews() {} }, report() {} }, []);
    const users = new Map();
    const queues = this.partitions.map((records) => [...records]);
    for (let turn = 0; queues.some((queue) => queue.length > 0); turn++) {
      const open = queues.filter((queue) => queue.length > 0);
      const record = open[turns[turn % turns.length] % open.length].shift();
      if (record.damage) integrity.reject(record, record.damage.reason);
      else
        for (const { user } of integrity.accept(record, record.event, users.get(record.key) ?? NOBODY))
          users.set(record.key, user);
    }
    integrity.reached(this.ends.map((offset, partition) => ({ topic: 'assurance', partition, offset })));
    return { integrity, user: (subject) => (integrity.damageTo(subject) ? undefined : (users.get(subject) ?? NOBODY)) };
  }
}

const turns = fc.array(fc.nat(5), { minLength: 1, maxLength: 8 });
const usable = (user = NOBODY) =>
  activeTokens(user)
    .filter(({ suspended }) => !suspended)
    .map(({ id }) => id);

function createTopic(events, struck = []) {
  const topic = new Topic();
  for (const event of events) topic.append(event);
  for (const fault of struck) topic.strike(fault);
  return topic;
}

function bySubject(events) {
  return new Map(SUBJECTS.map((subject) => [subject, events.filter((event) => event.subject === subject)]));
}

function repair(topic, order, backup) {
  const { integrity } = topic.read(order);
  const unreadableRanges = (subject) => integrity.unreadable(subject).map(({ range }) => range);
  const damaged = {
    partitions: PARTITIONS,
    anonymous: [...integrity.missing(), ...unreadableRanges(EVERYONE)],
    unreadable: new Map(integrity.damagedSubjects().map((subject) => [subject, unreadableRanges(subject)])),
    inLog: bySubject(topic.partitions.flat().flatMap(({ damage, event }) => (damage ? [] : [event]))),
    inBackup: bySubject(backup),
    isErased: () => false,
  };
  const plan = planStreamRepair(damaged, 0);
  for (const event of [...plan.recovered, ...plan.revocations]) topic.append(event);
  return { plan, after: topic.read(order, [...damaged.anonymous, ...[...damaged.unreadable.values()].flat()]) };
}

test('lost races and repeated records are no damage', () => {
  fc.assert(
    fc.property(commands, fc.array(fc.nat()), turns, (given, repeats, order) => {
      const { users, events } = write(given);
      const view = createTopic(
        events,
        repeats.map((at) => ({ kind: 'repeat', at })),
      ).read(order);
      for (const subject of SUBJECTS) expect(view.user(subject)).toEqual(users.get(subject) ?? NOBODY);
    }),
    RUNS,
  );
});

test('however records are reordered, dropped, repeated or corrupted, an ended token never becomes usable', () => {
  const seen = { stopped: 0, spared: 0 };
  fc.assert(
    fc.property(commands, faults, turns, (given, struck, order) => {
      const { users, events } = write(given);
      const view = createTopic(events, struck).read(order);
      for (const subject of SUBJECTS) {
        const user = view.user(subject);
        seen[user === undefined ? 'stopped' : 'spared']++;
        if (user !== undefined) expect(usable(user)).toEqual(usable(users.get(subject)));
      }
    }),
    RUNS,
  );
  expect(Math.min(seen.stopped, seen.spared)).toBeGreaterThan(RUNS.numRuns);
});

test('a repair from a whole backup lets everyone step up again, and revives nothing', () => {
  let whole = 0;
  fc.assert(
    fc.property(commands, faults, turns, (given, struck, order) => {
      const { users, events } = write(given);
      const { plan, after } = repair(
        createTopic(
          events,
          struck.filter(({ kind }) => kind !== 'move'),
        ),
        order,
        events,
      );
      for (const subject of SUBJECTS) {
        expect(after.user(subject)).toBeDefined();
        const isEnded = plan.revocations.some((event) => event.subject === subject);
        expect(usable(after.user(subject))).toEqual(isEnded ? [] : usable(users.get(subject)));
      }
      whole += Number(plan.revocations.length === 0);
    }),
    RUNS,
  );
  expect(whole).toBeGreaterThan(RUNS.numRuns / 2);
});

test('a repair from an older backup revives nothing, unless it says which records stay lost', () => {
  fc.assert(
    fc.property(commands, faults, turns, fc.nat(), (given, struck, order, age) => {
      const { users, events } = write(given);
      const topic = createTopic(
        events,
        struck.filter(({ kind }) => kind !== 'move'),
      );
      const { plan, after } = repair(topic, order, events.slice(0, age % events.length));
      for (const subject of SUBJECTS) {
        expect(after.user(subject)).toBeDefined();
        if (plan.lost.some(({ partition }) => partition === partitionForKey(subject, PARTITIONS))) continue;
        expect(usable(users.get(subject))).toEqual(expect.arrayContaining(usable(after.user(subject))));
      }
    }),
    RUNS,
  );
});
