import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { sms } from './index.ts';
import { newSmsCode, smsText } from './message.ts';
import { toE164 } from './number.ts';

const SEEDED = { seed: 7, numRuns: 300 };

describe('a phone number', () => {
  test.each([
    ['+31 (0) 600000042', '+31600000042'],
    ['+1 808 (0) 5550100', '+18085550100'],
    ['+7 7 (0) 010000042', '+77010000042'],
    ['0031-6-0000 0042', '+31600000042'],
    ['(+31) 6.00.00.00.42', '+31600000042'],
    ['+1 (808) 555-0100', '+18085550100'],
    ["'+31600000042", '+31600000042'],
    ['\u202a＋３１ 6\u00a000000042\u202c', '+31600000042'],
    ['+39 06 00000042', '+390600000042'],
  ])('%s is %s', (written, number) => {
    expect(toE164(written)).toBe(number);
  });

  test.each([
    '0600000042',
    '31600000042',
    '+0600000042',
    '+316',
    '+3160000004212345',
    '3.16E+10',
    '+31600000042,+31600000043',
    '+31 (6 00000042',
    '—',
  ])('%s is refused', (written) => expect(toE164(written)).toBeUndefined());

  test('comes out in one spelling, which reads as itself', () => {
    const digits = (least, most) => fc.stringMatching(new RegExp(`^[1-9][0-9]{${least - 1},${most - 1}}$`));
    fc.assert(
      fc.property(digits(1, 4), digits(6, 11), (country, subscriber) => {
        const number = `+${country}${subscriber}`;
        expect([toE164(`+${country} (0) ${subscriber}`), toE164(number)]).toEqual([number, number]);
      }),
      SEEDED,
    );
  });

  test('is enrolled by identifier, and no fault quotes it', () => {
    expect(sms.importToken({ identifier: '+31 (0) 600000042' })).toEqual({
      kind: 'valid',
      enrolment: { credential: { identifier: '+31600000042' } },
    });
    expect(sms.importToken({})).toEqual({ kind: 'invalid', fault: expect.stringMatching(/^identifier is empty/) });
    expect(sms.importToken({ identifier: '0600000042' })).toEqual({
      kind: 'invalid',
      fault: expect.stringMatching(/^\D+$/),
    });
    expect(sms.importToken({ identifier: '+31600000042', secret: 'A' })).toEqual({
      kind: 'invalid',
      fault: expect.stringMatching(/^secret/),
    });
  });
});

describe('a code', () => {
  test('has eight characters out of 32 that cannot be misread', () => {
    const codes = Array.from({ length: 500 }, newSmsCode);
    expect(new Set(codes.map(({ length }) => length))).toEqual(new Set([8]));
    expect([...new Set(codes.join(''))].sort().join('')).toBe('23456789ABCDEFGHJKLMNPQRSTUVWXYZ');
  });

  test.each([
    ['ABCD2345', 'ABCD2345', 'matched'],
    [' abcd-2345 ', 'ABCD2345', 'matched'],
    ['ABCD2346', 'ABCD2345', 'wrong'],
    ['ABCD2345', undefined, 'wrong'],
    ['ABCD234', 'ABCD2345', 'malformed'],
    ['', '', 'malformed'],
  ])('"%s" against %s is %s', async (typed, challenge, result) => {
    const ceremony = challenge === undefined ? undefined : { challenge, origin: '' };
    expect(await sms.verify({ identifier: '+31600000042' }, typed, 0, ceremony)).toMatchObject({ result });
  });
});

describe('a message', () => {
  test.each([
    ['en', 'Your SMS code: ABCD2345\nUse it to log in to Cafe - Wiki. Never share it.'],
    ['nl_NL', 'Je sms-code: ABCD2345\nHiermee log je in bij Cafe - Wiki. Deel de code nooit.'],
  ])('in %s names the service', (language, text) => {
    expect(smsText({ code: 'ABCD2345', language, purpose: 'login', service: 'Café –\nWiki' })).toBe(text);
  });

  test('is two lines in one GSM message, whatever the service is called', () => {
    const service = fc.oneof(
      fc.string({ unit: 'binary', maxLength: 200 }),
      fc.string({ minLength: 100, maxLength: 200 }),
    );
    const wording = fc.record({
      service,
      language: fc.constantFrom('en', 'nl'),
      purpose: fc.constantFrom('login', 'register', 'vet'),
    });
    fc.assert(
      fc.property(wording, (given) => {
        const text = smsText({ ...given, code: 'ABCD2345' });
        expect(text.length).toBeLessThanOrEqual(160);
        expect(text).toMatch(/^[\w :-]+\n[ -Z_a-zßæÆøØ]+$/);
      }),
      SEEDED,
    );
  });
});
