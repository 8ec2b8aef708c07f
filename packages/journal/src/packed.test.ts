import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hashOf, PackedMap } from './packed-map.ts';
import { PackedUsers } from './packed-users.ts';
import { SealedItems } from './sealed-items.ts';

const SEEDED = { seed: 8, numRuns: 50 };
const text = fc.string({ unit: 'grapheme', maxLength: 30 });
const few = fc.constantFrom('', 'a', 'b', 'é😀', '__proto__');
const many = (step) => fc.array(step, { maxLength: 60, size: 'max' });

test('a packed map holds what a Map would, for values from empty to larger than a slab', () => {
  const length = fc.oneof({ arbitrary: fc.nat(1100), weight: 20 }, fc.constantFrom(0, 600_000, 1_100_000));
  fc.assert(
    fc.property(many(fc.tuple(fc.oneof(few, text), length, fc.nat(255))), (steps) => {
      const [packed, model] = [new PackedMap(), new Map()];
      for (const [key, size, byte] of steps) {
        const value = Buffer.alloc(size, byte);
        packed.set(key, value);
        if (size > 0 || model.has(key)) model.set(key, value);
      }
      const held = [...model].filter(([, value]) => value.length > 0);
      expect([...packed.entries()].map(([key]) => key)).toEqual(held.map(([key]) => key));
      for (const [key, value] of model) expect(packed.get(key)?.equals(value)).toBe(value.length > 0 || undefined);
    }),
    SEEDED,
  );
});

test('it finds every key after it has grown, and tells apart keys with one hash', () => {
  const twins = ['costarring', 'liquid'];
  expect(hashOf(twins[0])).toBe(hashOf(twins[1]));
  const keys = [...twins, ...Array.from({ length: 20_000 }, (_, n) => `key ${n}`)];
  const packed = new PackedMap();
  for (const key of keys) packed.set(key, `é ${key}`);
  expect(keys.filter((key) => String(packed.get(key)) !== `é ${key}`)).toEqual([]);
  expect([packed.size, packed.get('stranger')]).toEqual([keys.length, undefined]);
});

test('a value that is replaced is wiped, and its room is used again', () => {
  const packed = new PackedMap();
  packed.set('key', 'secret');
  const [held, before] = [packed.get('key'), packed.bytes];
  packed.set('key', '');
  expect(held).toEqual(Buffer.alloc(6));
  for (let n = 0; n < 20_000; n++) packed.set('key', 'x'.repeat(n % 300));
  expect(packed.bytes).toBe(before);
});

test('users come back as they were set, with every optional field', () => {
  const token = fc.record(
    {
      id: text,
      type: text,
      institution: text,
      state: fc.constantFrom('vetted', 'revoked'),
      registeredAt: fc.maxSafeNat(),
      suspended: fc.boolean(),
      attestation: fc.record({ roots: fc.array(text), aaguid: text, deviceBound: fc.boolean() }),
    },
    { requiredKeys: ['id', 'type', 'institution', 'state', 'registeredAt'] },
  );
  const user = fc.record(
    { version: fc.nat(), head: fc.option(text), tokens: fc.array(token, { maxLength: 3 }), forgottenAt: fc.nat() },
    { requiredKeys: ['version', 'head', 'tokens'] },
  );
  fc.assert(
    fc.property(many(fc.tuple(few, user, few)), (steps) => {
      const [packed, model] = [new PackedUsers(), new Map()];
      for (const [subject, value, asked] of steps) {
        for (const each of [packed, model]) each.set(subject, value);
        expect(packed.get(asked)).toEqual(model.get(asked));
      }
      expect([[...packed], packed.size]).toEqual([[...model], model.size]);
    }),
    SEEDED,
  );
});

test('a walk over the users sees what is set meanwhile', () => {
  const users = new PackedUsers();
  const at = (version) => ({ version, head: null, tokens: [] });
  for (const subject of 'ab') users.set(subject, at(1));
  const seen = [];
  for (const [subject, { version }] of users) {
    seen.push(subject + version);
    if (subject !== 'c') users.set(subject === 'a' ? 'b' : 'c', at(2));
  }
  expect(seen).toEqual(['a1', 'b2', 'c2']);
});

test("storing or erasing an item leaves the subject's others, and bytes that were handed out", () => {
  const sealed = fc.option(fc.uint8Array().map((bytes) => Buffer.from(bytes)));
  fc.assert(
    fc.property(many(fc.tuple(fc.constantFrom('x', 'y'), few, sealed)), (steps) => {
      const [items, model] = [new SealedItems(), { x: new Map(), y: new Map() }];
      const handedOut = steps.map(([subject, item, value]) => {
        items.set(subject, item, value);
        if (value) model[subject].set(item, value);
        else model[subject].delete(item);
        return items.get(subject, item) ?? null;
      });
      expect(handedOut).toEqual(steps.map(([, , value]) => value));
      for (const subject of 'xy') {
        expect(items.names(subject).map((name) => [name, items.get(subject, name)])).toEqual([...model[subject]]);
      }
    }),
    SEEDED,
  );
});
