import { readFileSync } from 'node:fs';
import { StileError } from '@stile/errors';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createLogger, withoutQuotations } from './logging.ts';

function logged(fail) {
  let line = '';
  const write = (text) => {
    line = text;
  };
  try {
    fail();
  } catch (error) {
    createLogger('info', { write }).error({ error }, 'It failed.');
  }
  return JSON.parse(line).error;
}

const throwing = (error) => () => {
  throw error;
};

test.each([
  ['JSON', () => JSON.parse('ann@example.org')],
  ['Node', () => Buffer.alloc('ann@example.org')],
  ['a library', throwing(Object.assign(new Error('x\n    at ann@example.org'), { input: 'ann@example.org' }))],
])('an error from %s shows where it arose, and not what it quotes', (_, fail) => {
  const error = logged(fail);
  expect(JSON.stringify(error)).not.toContain('ann@');
  expect(error.stack.join()).toContain('logging.test.ts');
});

test('what is thrown without being an error shows only its type', () => {
  expect(logged(throwing('ann@example.org'))).toEqual({ type: 'string' });
});

test('a message for the operator is kept', () => {
  expect(logged(throwing(new StileError('key-missing', 'Restore it.'))).message).toBe('Restore it.');
  expect(logged(() => readFileSync('no-such-file')).message).toMatch(/ENOENT.*no-such-file/);
});

test('nothing of a quotation is left, whatever it holds', () => {
  const text = fc.string({ unit: fc.constantFrom('"', '\\', '\n', ' ', '$', 'a') });
  fc.assert(
    fc.property(text, text, (one, other) => {
      expect(withoutQuotations(`It is "${one}" in "${other}". Mend it.`)).toBe('It is "…". Mend it.');
    }),
    { seed: 1 },
  );
});
