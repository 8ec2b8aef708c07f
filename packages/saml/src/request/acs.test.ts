import { expect, test } from 'vitest';
import { chooseAcs } from './acs.ts';

const ENDPOINTS = [
  { url: 'https://sp/a', index: 0, isDefault: false },
  { url: 'https://sp/b', index: 7 },
  { url: 'https://sp/c', index: 2, isDefault: true },
];

test('the answer goes to the registered address that the request names', () => {
  expect(chooseAcs({ acsUrl: 'https://sp/b' }, ENDPOINTS)).toBe('https://sp/b');
  expect(chooseAcs({ acsIndex: 7 }, ENDPOINTS)).toBe('https://sp/b');
  expect(chooseAcs({ acsIndex: 0 }, ENDPOINTS)).toBe('https://sp/a');
});

test('the default is the one marked so, else the first not marked otherwise, else the first', () => {
  expect(chooseAcs({}, ENDPOINTS)).toBe('https://sp/c');
  expect(chooseAcs({}, ENDPOINTS.slice(0, 2))).toBe('https://sp/b');
  expect(chooseAcs({}, ENDPOINTS.slice(0, 1))).toBe('https://sp/a');
});

test.each([
  { acsUrl: 'https://sp/a/' },
  { acsUrl: 'https://sp/A' },
  { acsUrl: 'https://sp/a?next=b' },
  { acsUrl: 'https://other/a', acsIndex: 0 },
  { acsIndex: 1 },
])('%j is refused as unregistered', (request) => {
  expect(() => chooseAcs(request, ENDPOINTS)).toThrow(
    expect.objectContaining({ code: 'acs-unregistered', httpStatus: 400, message: expect.stringContaining('ACS') }),
  );
});
