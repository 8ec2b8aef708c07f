import { DEFAULT_POLICY, indexPolicy, REFUSAL_REASONS, refuse } from '@stile/assurance';
import { expect, test } from 'vitest';
import { reasonToExplain } from './explanation.ts';

const policy = indexPolicy({
  ...DEFAULT_POLICY,
  serviceProviders: [{ entityId: 'opted in', explainRefusals: true }, { entityId: 'other' }],
});

const explained = (request) =>
  REFUSAL_REASONS.filter((reason) => reasonToExplain({ decision: refuse(reason), inputs: { request } }, policy));

test('only the refusals that mean NoAuthnContext are explained', () => {
  expect(explained({ sp: 'opted in', passive: false }).sort()).toEqual([
    'institution-not-allowed',
    'institution-unclear',
    'level-out-of-range',
    'no-known-level',
    'no-token',
    'token-disabled',
    'token-too-weak',
  ]);
});

test('nothing is explained for a passive request, or for an SP that did not opt in', () => {
  expect(explained({ sp: 'opted in', passive: true })).toEqual([]);
  expect(explained({ sp: 'other', passive: false })).toEqual([]);
});
