import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { LOA1, LOA2, LOA3, type User, until } from '../support/index.ts';
import type { Host } from './host.ts';
import { enterCode, signIn, useHttps } from './https.ts';
import { pysaml2, python3Saml, rubySaml } from './peers/libraries.ts';
import { mellon } from './peers/mellon.ts';
import { shibboleth } from './peers/shibboleth.ts';
import { simpleSamlPhp } from './peers/simplesamlphp.ts';
import { IDP_ORIGIN } from './peers/upstream.ts';
import { guideOf, originOf, useStage } from './stage.ts';
import { Visit } from './visit.ts';

const PEERS = [shibboleth, mellon, simpleSamlPhp, pysaml2, python3Saml, rubySaml];
const stage = useStage({ users: PEERS.length * 4 });
const https = useHttps(stage);

describe.each(PEERS)('$name', (peer) => {
  const guide = guideOf(peer);
  const account = `${originOf(peer)}/account/`;
  const grades = `${originOf(peer)}/grades/`;
  const welcome = ({ mail }: User, level: string) => `Welcome ${mail}${peer.hidesLevel ? '' : ` at ${level}`}`;
  let host: Host;

  async function askForGrades(user: User) {
    const visit = new Visit(stage.browser(), user);
    await visit.open(grades);
    await visit.signIn();
    return visit;
  }

  async function expectFailure(visit: Visit, when: string) {
    const earlier = host.log.length;
    await visit.returnToSp();
    const report = () => visit.page.text + host.log.slice(earlier);
    const quotes = guide.quotesIn(when);
    await until(`${quotes} in ${report()}`, () => quotes.every((quote) => report().includes(quote)));
    expect(visit.page.text).not.toContain('Welcome');

    await visit.open(grades);
    expect(new URL(visit.page.url).origin).toBe(IDP_ORIGIN);
  }

  describe('as its guide sets it up', () => {
    beforeAll(async () => {
      host = await stage.connect(peer, guide);
    });

    test('gets a login at level 2', async () => {
      const user = stage.user();
      const visit = await askForGrades(user);
      await visit.enterCode();
      await visit.returnToSp();
      expect(String(visit.page), host.log).toBe(`200 at ${grades}: ${welcome(user, LOA2)}`);
      expect(visit.fromStile).toContain(`>${LOA2}<`);
    });

    test('steps up a user who is logged in already, in Chromium', async () => {
      const user = stage.user();
      const { page } = await https.newTab();
      await page.goto(account);
      await signIn(page, user);
      await page.waitForURL(account);
      expect(await page.innerText('body')).toBe(welcome(user, LOA1));

      await page.goto(grades, { waitUntil: 'commit' });
      await enterCode(page, user);
      await page.waitForURL(grades);
      expect(await page.innerText('body')).toBe(welcome(user, LOA2));
    });

    test('sees AuthnFailed when the user cancels', async () => {
      const visit = await askForGrades(stage.user());
      await visit.cancel();
      await expectFailure(visit, 'The user cancels');
    });

    test('sees NoAuthnContext when the user has no token', async () => {
      await expectFailure(await askForGrades(stage.userWithoutToken), 'The level cannot be given');
    });
  });

  test('takes an encrypted assertion, for a token that is stronger than it asked', async () => {
    host = await stage.connect(peer, guide, { encrypt: true, policy: { tokenLevels: { totp: 3 } } });
    const user = stage.user();
    const visit = await askForGrades(user);
    await visit.enterCode();
    await visit.returnToSp();
    expect(String(visit.page), host.log).toBe(`200 at ${grades}: ${welcome(user, LOA3)}`);
    for (const response of [visit.fromIdp, visit.fromStile]) {
      expect(response).toContain('EncryptedAssertion');
      expect(response).not.toContain(user.mail);
    }
    expect(guide.unusedSnippets).toEqual([]);
  });

  afterAll(() => stage.disconnect(peer));
});
