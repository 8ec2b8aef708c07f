import { expect, test } from 'vitest';
import { totp } from './index.ts';

// The SHA-1 secret of RFC 6238's appendix B, in base32. The codes are the last six digits of its values.
const secret = 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ';
const verify = (code, seconds) => totp.verify({ secret }, code, seconds * 1000);

test.each([
  [59, '287082'],
  [1111111109, '081804'],
  [1234567890, '005924'],
  [20000000000, '353130'],
])("at %d s the RFC's code %s matches", async (seconds, code) => {
  expect(await verify(code, seconds)).toEqual({ result: 'matched', counter: Math.floor(seconds / 30) });
});

test('a code holds one step either way, under its own counter', async () => {
  const verdicts = await Promise.all([-60, -30, 30, 60].map((drift) => verify('005924', 1234567890 + drift)));
  const matched = { result: 'matched', counter: 41152263 };
  expect(verdicts).toEqual([{ result: 'wrong' }, matched, matched, { result: 'wrong' }]);
});

test.each(['287 082', ' 287-082\n', '287\u00A0082', '２８７０８２'])('%j is the same code', async (code) => {
  expect((await verify(code, 59)).result).toBe('matched');
});

test.each(['', '28708', '2870822', '28708a'])('%j is no guess', async (code) => {
  expect(await verify(code, 59)).toEqual({ result: 'malformed' });
});

test.each([secret.toLowerCase(), secret.replace(/.{4}/g, '$& '), `${secret}====`])(
  'the secret %j has one spelling',
  (written) => {
    expect(totp.importToken({ secret: written }).enrolment).toMatchObject({ credential: { secret } });
  },
);

test.each([
  [undefined, /empty/],
  ['GEZDGNBVGY3TQOJ1', /not base32/],
  ['GEZDGNBV', /too short/],
  ['A'.repeat(300), /longer/],
])('the secret %j is refused', (written, fault) => {
  expect(totp.importToken({ secret: written }).fault).toMatch(fault);
});
