import { expect, test } from 'vitest';
import { Folder } from './testing/files.ts';

test("a token type that a policy's own levels leave without a level is off, and reported", async () => {
  const policy =
    'serviceProviders: []\nlevels: { 1: "urn:low", 10: "urn:high" }\ntokenLevels: { totp: 10, sms: off, yubikey: off }';
  const { document, warnings } = await new Folder().read(policy);
  expect(document.tokenLevels).toEqual({ totp: 10 });
  expect(warnings).toContainEqual(
    expect.stringMatching(/^policy.yaml:2: .*tokenLevels.webauthn. Until then it is off/),
  );
});
