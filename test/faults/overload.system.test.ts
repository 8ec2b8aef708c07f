import { expect, test } from 'vitest';
import { testInfra } from '../support/installation.ts';
import { overloadBreaches, runOverload } from './overload.ts';

test('at three times its capacity a front sheds new logins, finishes the others, and recovers', {
  timeout: 600_000,
}, async () => {
  expect(overloadBreaches(await runOverload(testInfra(), 3))).toEqual([]);
});
