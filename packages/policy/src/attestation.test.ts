import { X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { Maker } from '../../../test/support/maker.ts';
import { describeChanges } from './changes.ts';
import { Folder } from './testing/files.ts';

const AAGUID = '01234567-89ab-cdef-0123-456789abcdef';
const [{ root }, { root: other }] = [await Maker.create(), await Maker.create()];
const der = Buffer.from(root.certificate, 'base64');
const FILES = { 'root.pem': new X509Certificate(der).toString(), 'root.der': der };
const policy = (attestation) => `serviceProviders: []\nattestation: ${attestation}\n`;
const read = async (attestation) => (await new Folder(FILES).read(policy(attestation))).document;

test.each(['root.pem', '[root.der]', `[root.pem, "${root.certificate}"]`])('takes the roots %.20s', async (roots) => {
  expect((await read(`{ roots: ${roots} }`)).attestation).toEqual({ level: 3, roots: [root] });
});

test("keeps the root in a file that also holds the maker's intermediate", async () => {
  const maker = await Maker.create();
  const chain = [(await maker.batch()).chain[1], Buffer.from(maker.root.certificate, 'base64')];
  const folder = new Folder({ 'both.pem': chain.map((each) => new X509Certificate(each)).join('') });
  expect((await folder.read(policy('{ roots: both.pem }'))).document.attestation.roots).toContainEqual(maker.root);
});

test('reads an AAGUID in either case, with or without dashes, and keeps an empty list', async () => {
  const written = `[${AAGUID.toUpperCase()}, ${AAGUID.replaceAll('-', '')}]`;
  expect((await read(`{ roots: root.pem, aaguids: ${written} }`)).attestation.aaguids).toEqual([AAGUID]);
  expect((await read('{ roots: root.pem, aaguids: [] }')).attestation.aaguids).toEqual([]);
});

test.each([
  ['{ roots: sp.crt }', /policy.yaml:2: This is not an authority's certificate/],
  ['{ roots: gone.pem }', /policy.yaml:2: .*gone.pem/],
  ['{ roots: root.pem, aaguids: [yubikey] }', /yubikey is not an AAGUID/],
  ['\n  roots: root.pem\n  aaguids:\n  # - commented out', /policy.yaml:4: .*aaguids/],
  ['{ roots: root.pem, level: 4 }', /4 is not a level/],
  ['{ roots: root.pem }\nlevels: { 1: "urn:a", 2: "urn:b" }', /Set attestation.level/],
])('refuses %j', async (attestation, message) => {
  expect(await new Folder(FILES).refusal(policy(attestation))).toMatch(message);
});

test('a root or a model that leaves the policy is a change', async () => {
  const before = await read(`{ roots: [root.pem, "${other.certificate}"] }`);
  expect(describeChanges(before, await read(`{ roots: root.pem, aaguids: ${AAGUID} }`))).toEqual([
    expect.stringMatching(/^- attestation root sha256:\w+: trusted$/),
    `~ attested models: all -> ${AAGUID}`,
  ]);
});
