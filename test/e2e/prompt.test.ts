import { describe, expect, test } from 'vitest';
import { LOA1, LOA1_5, LOA2, MINUTE, ServiceProvider } from '../support/index.ts';
import { expectRefusal, SLOW, useFederation } from '../support/suite.ts';

const AUTO_SUBMIT = '<script>submitOnce(';
const wiki = new ServiceProvider('wiki', { names: { en: 'Staff <b>wiki</b> & more', nl: 'Personeelswiki' } });
const grades = new ServiceProvider('grades', { policy: { name: { en: 'Marks', nl: 'Cijfers' } } });
const federation = useFederation({
  serviceProviders: [wiki, grades],
  users: { vetted: 44, 'two vetted': 3, 'vetted and self-asserted': 2 },
});

async function atPrompt(user = federation.user(), options = {}, sp = wiki) {
  const login = await federation.login(sp, user, { classes: [LOA2], ...options });
  expect(login.page.kind, String(login.page)).toBe('prompt');
  return login;
}

function expectPrompt({ page }, complaint) {
  expect(page.kind, String(page)).toBe('prompt');
  expect(page.all('[role=alert]')[0]?.text).toMatch(complaint);
}

describe('a code', () => {
  test('that is wrong, old or malformed can be followed by the right one', async () => {
    const user = federation.user();
    const login = await atPrompt(user);
    expectPrompt(await login.enterCode(user.token.wrongCode()), /not right/);
    expectPrompt(await login.enterCode(user.token.codeAt(Date.now() - 5 * MINUTE)), /not right/);
    expectPrompt(await login.enterCode('abc'), /does not look like a code/);
    expectPrompt(await login.enterCode(''), /does not look like a code/);
    await login.enterCode(user.token.nextCode().replace(/^.../, ' $& '));
    expect((await login.answer()).classRef).toBe(LOA2);
  });

  test("from another user's token is wrong, also if the form names that token", async () => {
    const other = federation.user();
    const { token } = (await atPrompt(other)).page.fill('code').fields;
    const login = await atPrompt();
    const code = other.token.nextCode();
    expectPrompt(await login.enterCode(code), /not right/);
    const { action, fields } = login.page.fill('code', code);
    await login.submit({ action, fields: { ...fields, token } });
    expect(login.page.kind).toBe('prompt');
  });

  test('is accepted once, whichever replica sees it again', async () => {
    const user = federation.user();
    const code = user.token.nextCode();
    expect((await (await (await atPrompt(user)).enterCode(code)).answer()).classRef).toBe(LOA2);
    for (let again = 0; again < 4; again++) expectPrompt(await (await atPrompt(user)).enterCode(code), /already/);
    expect((await (await atPrompt(user)).stepUp(user)).classRef).toBe(LOA2);
  });

  test('that six logins give at once lets one through', async () => {
    const user = federation.user();
    const logins = await Promise.all(Array.from({ length: 6 }, () => atPrompt(user)));
    const code = user.token.nextCode();
    await Promise.all(logins.map((login) => login.enterCode(code)));
    expect(logins.map(({ page }) => page.kind).sort()).toEqual(['hand-over', ...Array(5).fill('prompt')]);
  });
});

test("an error page's link to the other language gives its forms only to the login's own browser", async () => {
  const login = await federation.begin(wiki, { classes: [LOA2] });
  await login.atIdp(federation.user());
  const { page } = await login.atIdp(federation.user('no token'));
  const link = new URL(page.all('a[lang=nl]')[0].getAttribute('href'), page.url).href;
  const [own, other] = [await login.browser.open(link), await federation.browser().open(link)];
  for (const { status, text } of [own, other])
    expect([status, text]).toEqual([409, expect.stringMatching(/Personeelswiki/)]);
  expect([own.has('[name=csrf]'), other.has('[name=csrf]')]).toEqual([true, false]);
  expect((await login.browser.open(link.replace('page=', 'page=AAAA'))).text).toContain('login-expired');
});

describe('guessing', () => {
  test('after five wrong codes over several logins, even the right one must wait', async () => {
    const user = federation.user();
    const logins = await Promise.all(Array.from({ length: 6 }, () => atPrompt(user)));
    for (const login of logins.slice(0, 4)) expectPrompt(await login.enterCode(user.token.wrongCode()), /not right/);
    expectPrompt(await logins[4].enterCode(user.token.wrongCode()), /Too many wrong codes/);
    expectPrompt(await logins[5].enterCode(user.token.nextCode()), /Too many wrong codes/);

    expect((await logins[5].cancel()).status).toBe('Responder/AuthnFailed');
    expect((await federation.stepUp(wiki, federation.user(), { classes: [LOA2] })).classRef).toBe(LOA2);
  });

  test('of ten guesses at once, five are looked at', SLOW, async () => {
    const user = federation.user();
    const logins = await Promise.all(Array.from({ length: 10 }, () => atPrompt(user)));
    await Promise.all(logins.map((login) => login.enterCode(user.token.wrongCode())));
    const rejections = (await federation.eventsOf(...logins)).filter(({ type }) => type === 'SecondFactorRejected');
    const results = rejections.map(({ inputs }) => inputs.proof.result).sort();
    expect(results).toEqual([...Array(5).fill('throttled'), ...Array(5).fill('wrong')]);
  });

  test('a right code clears the count', async () => {
    const user = federation.user();
    for (let round = 0; round < 2; round++) {
      const login = await atPrompt(user);
      for (let slip = 0; slip < 4; slip++) expectPrompt(await login.enterCode(user.token.wrongCode()), /not right/);
      expect((await login.stepUp(user)).classRef).toBe(LOA2);
    }
  });
});

describe('several tokens', () => {
  const choices = ({ page }) => page.all('button[name=token]').map((button) => button.getAttribute('value'));

  test('the user chooses one, and only its code counts', async () => {
    const user = federation.user('two vetted');
    const login = await federation.login(wiki, user, { classes: [LOA2] });
    expect(choices(login)).toHaveLength(2);
    const chooser = login.page;
    const code = user.token.nextCode();
    // The pages do not tell which choice is which secret, so a second login tries the other.
    const twin = await federation.login(wiki, user, { classes: [LOA2] });
    const [one, two] = choices({ page: chooser });
    await (await login.press('token', one)).enterCode(code);
    await (await twin.press('token', two)).enterCode(code);
    const [rejected, accepted] = login.page.kind === 'prompt' ? [login, twin] : [twin, login];
    expectPrompt(rejected, /not right/);
    expect((await accepted.answer()).classRef).toBe(LOA2);
  });

  test('one that is revoked at its prompt gives way to the other, with a message', SLOW, async () => {
    const user = federation.user('two vetted');
    const login = await federation.login(wiki, user, { classes: [LOA2] });
    const [chosen, other] = choices(login);
    await login.press('token', chosen);
    expect(login.page.has('[role=alert]')).toBe(false);
    await federation.run('tokens', 'revoke', '--subject', user.subject, '--token', chosen);
    expectPrompt(await login.enterCode(user.token.nextCode()), /can no longer be used/);
    expect(login.page.fill('code').fields.token).toBe(other);
  });

  test('the chooser can be cancelled', async () => {
    const login = await federation.login(wiki, federation.user('two vetted'), { classes: [LOA2] });
    expect(login.page.kind).toBe('chooser');
    expect((await login.cancel()).status).toBe('Responder/AuthnFailed');
  });

  test('one that is too weak is neither offered nor accepted', async () => {
    const user = federation.user('vetted and self-asserted');
    const offered = choices(await federation.login(wiki, user, { classes: [LOA1_5] }));
    expect(offered).toHaveLength(2);

    const login = await atPrompt(user);
    const { action, fields } = login.page.fill('code', user.tokens[1].nextCode());
    await login.submit({ action, fields: { ...fields, token: offered.find((id) => id !== fields.token) } });
    expect(login.page.kind).toBe('prompt');
  });
});

describe('an ordinary browser', () => {
  test('keeps the logins of two tabs apart', async () => {
    const [user, browser] = [federation.user(), federation.browser()];
    const one = await federation.begin(wiki, { browser, classes: [LOA2], relayState: 'one' });
    const two = await federation.begin(grades, { browser, classes: [LOA2], relayState: 'two' });
    await two.atIdp(user);
    await one.atIdp(user);
    expect(await two.cancel()).toMatchObject({ status: 'Responder/AuthnFailed', relayState: 'two' });
    expect(await one.stepUp(user)).toMatchObject({ classRef: LOA2, relayState: 'one', acsUrl: wiki.acsUrl });
  });

  test('restores several tabs at once, before it has any cookie', async () => {
    const [user, browser] = [federation.user('no token'), federation.browser()];
    const requests = await Promise.all([wiki, grades, wiki].map((sp) => federation.begin(sp, { browser, raw: {} })));
    for (const login of requests) expect((await (await login.atIdp(user)).answer()).classRef).toBe(LOA1);
  });

  test('still logs in after a hundred abandoned logins', async () => {
    const browser = federation.browser();
    for (let count = 0; count < 100; count++) await federation.begin(wiki, { browser });
    // Proxies commonly refuse a header of more than 8 KiB.
    expect(browser.cookies.getCookieStringSync(federation.gateway.acsUrl).length).toBeLessThan(4096);
    expect((await federation.answer(wiki, federation.user('no token'), { browser })).classRef).toBe(LOA1);
  });

  test('reloads the prompt', async () => {
    const user = federation.user();
    const login = await atPrompt(user);
    await login.open(login.page.url);
    expect((await login.stepUp(user)).classRef).toBe(LOA2);
  });

  /** The very Response of `first`, behind a button, beside a link to the service. */
  function expectSameAgain(page, first) {
    expect(page.fill('SAMLResponse')).toEqual(first.fill('SAMLResponse'));
    expect(page.body).not.toContain(AUTO_SUBMIT);
    expect(page.all('#service-link')[0].getAttribute('href')).toBe(`${wiki.origin}/`);
  }

  test('goes back after a login, and gets the same Response on a page that does not submit itself', async () => {
    const user = federation.user();
    const login = await atPrompt(user);
    const prompt = login.page;
    await login.stepUp(user);
    const first = login.page;
    expect(first.body).toContain(AUTO_SUBMIT);
    expectSameAgain((await login.open(prompt.url)).page, first);
    expectSameAgain((await login.submit(prompt.fill('code', user.token.nextCode()))).page, first);
    expectSameAgain((await login.submit(prompt.fill('cancel'))).page, first);
    expectRefusal(await federation.browser().open(prompt.url), /browser/);
  });

  test('cannot undo a cancellation with a code', async () => {
    const user = federation.user();
    const login = await atPrompt(user);
    const prompt = login.page;
    await login.cancel();
    const refusal = login.page;
    expectSameAgain((await login.submit(prompt.fill('code', user.token.nextCode()))).page, refusal);
  });

  test('submits a wrong code twice, and one guess is counted', SLOW, async () => {
    const user = federation.user();
    const login = await atPrompt(user);
    const form = login.page.fill('code', user.token.wrongCode());
    for (let click = 0; click < 2; click++) expectPrompt(await login.submit(form), /not right/);
    await login.stepUp(user);
    const rejections = (await federation.eventsOf(login)).filter(({ type }) => type === 'SecondFactorRejected');
    expect(rejections).toHaveLength(1);
  });

  test('goes back to the IdP: the same user carries on, and another is led back to the service', async () => {
    const [user, other] = [federation.user(), federation.user()];
    const login = await atPrompt(user);
    expect(login.page.all('#account')[0].text).toContain(user.subject);
    expect((await login.atIdp(user)).page.kind).toBe('prompt');

    expectRefusal((await login.atIdp(other)).page, /did not begin with the account/);
    expect(login.page.text).not.toContain('Try again');
    expect((await login.cancel()).status).toBe('Responder/AuthnFailed');
  });

  test("gets no Response of the previous user's by logging in at the IdP just after them", async () => {
    const login = await federation.login(wiki, federation.user('no token'));
    expect(login.page.kind).toBe('hand-over');
    expectRefusal((await login.atIdp(federation.user('no token'))).page, /did not begin with the account/);
    expect([login.page.has('form'), login.page.has('#service-link')]).toEqual([false, true]);
  });

  async function expectOneResponse(login, pages) {
    const responses = pages.filter(({ kind }) => kind === 'hand-over').map((page) => page.fill('SAMLResponse'));
    expect(new Set(responses.map(({ fields }) => fields.SAMLResponse)).size, pages.join('\n')).toBe(1);
    expect(responses).toHaveLength(pages.length);
    const types = (await federation.eventsOf(login)).map(({ type }) => type);
    expect(types.filter((type) => /Granted|Refused/.test(type))).toHaveLength(1);
  }

  test('submits a code twice, and one Response is made', SLOW, async () => {
    const user = federation.user();
    const login = await atPrompt(user);
    const form = login.page.fill('code', user.token.nextCode());
    await expectOneResponse(login, await Promise.all([login.browser.submit(form), login.browser.submit(form)]));
  });

  test('submits a code and cancels at once, and one Response is made', SLOW, async () => {
    const user = federation.user();
    const login = await atPrompt(user);
    const forms = [login.page.fill('code', user.token.nextCode()), login.page.fill('cancel')];
    await expectOneResponse(login, await Promise.all(forms.map((form) => login.browser.submit(form))));
  });

  test("posts the IdP's Response twice, and one Response is made", SLOW, async () => {
    const login = await federation.begin(wiki);
    const form = await login.idpResponse(federation.user('no token'));
    const post = () => login.browser.submit(form, { from: 'https://idp.example.net' });
    await expectOneResponse(login, await Promise.all([post(), post()]));
  });

  test.each([
    ['en-GB,en;q=0.9', wiki, 'en', 'Staff <b>wiki</b> & more'],
    ['nl-BE,nl;q=0.9,en;q=0.5', wiki, 'nl', 'Personeelswiki'],
    ['nl', grades, 'nl', 'Cijfers'],
    ['fr', grades, 'en', 'Marks'],
  ])('that prefers %s sees its language, and the name of the service', async (preference, sp, language, name) => {
    const browser = Object.assign(federation.browser(), { language: preference });
    const { page } = await atPrompt(federation.user(), { browser }, sp);
    expect(page.all('html')[0].getAttribute('lang')).toBe(language);
    expect(page.text).toContain(name);
  });
});

describe('forms and headers', () => {
  test.each(['code', 'cancel'])('%s is refused without the CSRF token of this login', async (control) => {
    const user = federation.user();
    const login = await atPrompt(user);
    const code = user.token.nextCode();
    const { action, fields } = login.page.fill(control, control === 'code' ? code : undefined);
    const { csrf: _, ...without } = fields;
    const { csrf } = (await atPrompt(user)).page.fill('code').fields;
    for (const forged of [without, { ...without, csrf: '' }, { ...without, csrf }]) {
      expectRefusal(await login.browser.submit({ action, fields: forged }), /form/);
    }
    expect((await (await login.enterCode(code)).answer()).classRef).toBe(LOA2);
  });

  test('another browser can neither see the prompt nor answer it', async () => {
    const user = federation.user();
    const login = await atPrompt(user);
    const code = user.token.nextCode();
    const { browser: stranger } = await federation.begin(wiki);
    expectRefusal(await stranger.open(login.page.url), /browser/);
    expectRefusal(await stranger.submit(login.page.fill('code', code)), /browser/);
    expect((await (await login.enterCode(code)).answer()).classRef).toBe(LOA2);
  });

  test('no reply is cached, no page is framed, and no script reads a cookie', async () => {
    const user = federation.user();
    const login = await atPrompt(user);
    const prompt = login.page;
    await login.stepUp(user);
    const handOver = login.page;
    const again = (await login.open(prompt.url)).page;
    const error = await federation.browser().open(prompt.url);

    for (const reply of login.browser.history)
      expect(reply.headers['cache-control'], String(reply)).toMatch(/no-store/);
    for (const { headers } of [prompt, handOver, again, error]) {
      expect(headers['content-security-policy']).toMatch(/default-src 'none'.*frame-ancestors 'none'/);
      expect(headers['content-security-policy']).not.toMatch(/unsafe-|\*/);
      expect(headers).toMatchObject({ 'x-frame-options': 'DENY', 'x-content-type-options': 'nosniff' });
    }
    expect(prompt.headers['content-security-policy']).toContain("form-action 'self'");
    expect(handOver.headers['content-security-policy']).not.toContain('form-action');
    expect(handOver.has('form button[type=submit]')).toBe(true);

    const cookies = login.browser.history.flatMap(({ headers }) => headers['set-cookie'] ?? []);
    const withValue = cookies.filter((cookie) => !/^[^=]+=;/.test(cookie));
    expect(withValue.length).toBeGreaterThan(0);
    for (const cookie of withValue) expect(cookie).toMatch(/; HttpOnly/i);
    for (const cookie of cookies) expect(/SameSite=None/i.test(cookie) && !/; Secure/i.test(cookie)).toBe(false);
  });

  test('the stylesheet of a page is served', async () => {
    const { page, browser } = await atPrompt();
    const href = page.all('link[rel=stylesheet]')[0].getAttribute('href');
    const { status, headers } = await browser.open(new URL(href, page.url).href);
    expect([status, headers['content-type']]).toEqual([200, expect.stringMatching(/^text\/css/)]);
  });
});
