import { describe, expect, test } from 'vitest';
import {
  ATTRIBUTE,
  all,
  attribute,
  childNames,
  first,
  IDP,
  LOA1,
  LOA1_5,
  LOA2,
  LOA3,
  MINUTE,
  PASSWORD,
  REFEDS_MFA,
  SECOND,
  ServiceProvider,
  texts,
  User,
} from '../support/index.ts';
import { useFederation } from '../support/suite.ts';

const UNKNOWN = 'urn:example:class:unknown';
const UPSTREAM_MFA = 'http://schemas.microsoft.com/claims/multipleauthn';
const CAMPUS_MFA = 'urn:example:class:campus-mfa';
const CAMPUS_IDP = 'https://login.campus.example/idp';
const NO_LEVEL = 'Requester/NoAuthnContext';

const wiki = new ServiceProvider('wiki');
const grades = new ServiceProvider('grades', { policy: { minimumLevel: 2, institutions: { 'strict.example': 3 } } });
const library = new ServiceProvider('library', { policy: { institutions: { 'example.org': 2 } } });
const mellon = new ServiceProvider('mellon', { policy: { answerWith: 'requested' } });

const federation = useFederation({
  serviceProviders: [wiki, grades, library, mellon],
  policy: {
    upstreamCredit: [
      { class: UPSTREAM_MFA, level: 2, institutions: ['trusted.example'] },
      { class: CAMPUS_MFA, level: 2, authorities: [CAMPUS_IDP] },
    ],
  },
  users: { vetted: 50, 'self-asserted': 15 },
});

const wholeSeconds = (time) => Math.floor(time / SECOND) * SECOND;

describe("SURFconext's example messages", () => {
  const example = { raw: { classes: [LOA2] } };

  function expectFailureShape({ response, acsUrl }, request) {
    expect(childNames(response)).toEqual(['Issuer', 'Signature', 'Status']);
    expect(texts(response, 'Issuer')).toEqual([`${federation.baseUrl}/authentication/metadata`]);
    expect(attribute(response, 'InResponseTo')).toBe(request.id);
    expect(attribute(response, 'Version')).toBe('2.0');
    expect(childNames(first(response, 'StatusCode'))).toEqual(['StatusCode']);
    expect(acsUrl).toBe(wiki.acsUrl);
  }

  test('a request without ACS URL or Comparison is stepped up, and answered with the level reached', async () => {
    const user = federation.user();
    const login = await federation.login(wiki, user, example);
    expect(login.page.text).toContain('The wiki service');

    const answer = await login.stepUp(user);
    expect(answer).toMatchObject({ status: 'Success', classRef: LOA2, acsUrl: wiki.acsUrl, nameId: user.nameId });
    expect(answer.authorities).toEqual([IDP.entityId]);
    expect(texts(answer.assertion, 'Audience')).toEqual([wiki.entityId]);
    expect(all(answer.response, 'Signature').map((it) => it.parentNode.localName)).toEqual(['Response', 'Assertion']);
    const issued = Date.parse(attribute(answer.assertion, 'IssueInstant'));
    expect(Date.parse(attribute(first(answer.assertion, 'Conditions'), 'NotBefore'))).toBe(issued - MINUTE);
  });

  test('cancelling gives Responder/AuthnFailed', async () => {
    const login = await federation.login(wiki, federation.user(), example);
    const answer = await login.cancel();
    expect(answer).toMatchObject({ status: 'Responder/AuthnFailed', message: 'Authentication cancelled by user' });
    expectFailureShape(answer, login.request);
  });

  test.each([
    ['an unknown user', 'no token', LOA2],
    ['a self-asserted token at level 2', 'self-asserted', LOA2],
    ['a vetted app at level 3', 'vetted', LOA3],
    ['an unknown class', 'vetted', UNKNOWN],
  ])('%s gives Requester/NoAuthnContext', async (_, kind, asked) => {
    const login = await federation.login(wiki, federation.user(kind), { raw: { classes: [asked] } });
    const answer = await login.answer();
    expect(answer).toMatchObject({ status: NO_LEVEL, message: undefined });
    expectFailureShape(answer, login.request);
  });

  test('a user who is logged in at level 1 is stepped up by a second request, and asked again by a third', async () => {
    const [user, browser] = [federation.user(), federation.browser()];
    expect((await federation.answer(wiki, user, { browser, classes: [LOA1] })).classRef).toBe(LOA1);
    expect((await federation.stepUp(wiki, user, { browser, classes: [LOA2] })).classRef).toBe(LOA2);
    expect((await federation.login(wiki, user, { browser, classes: [LOA2] })).page.kind).toBe('prompt');
  });
});

describe('Comparison', () => {
  test.each([
    ['minimum', [], 'no token', LOA1],
    ['minimum', [LOA1], 'vetted', LOA1],
    ['minimum', [LOA3, LOA1], 'vetted', LOA1],
    ['minimum', [PASSWORD], 'no token', PASSWORD],
    ['minimum', ['urn:oasis:names:tc:SAML:2.0:ac:classes:unspecified'], 'no token', expect.stringMatching(/:unspec/)],
    ['exact', [LOA2, LOA1], 'no token', LOA1],
    ['exact', [LOA1, LOA2], 'vetted', LOA1],
    ['maximum', [LOA3], 'no token', LOA1],
    ['maximum', [LOA1], 'vetted', LOA1],
  ])('%s %j with %s needs no prompt', async (comparison, classes, kind, classRef) => {
    const answer = await federation.answer(wiki, federation.user(kind), { comparison, classes });
    expect(answer).toMatchObject({ status: 'Success', classRef });
  });

  test.each([
    ['minimum', [LOA1_5], 'self-asserted', LOA1_5],
    ['minimum', [LOA1_5], 'vetted', LOA2],
    ['minimum', [UNKNOWN, LOA3, LOA2], 'vetted', LOA2],
    ['minimum', [REFEDS_MFA], 'vetted', REFEDS_MFA],
    ['exact', [LOA1_5], 'vetted', LOA1_5],
    ['exact', [LOA3, LOA2, LOA1], 'vetted', LOA2],
    ['exact', [REFEDS_MFA], 'vetted', REFEDS_MFA],
    ['better', [LOA1], 'self-asserted', LOA1_5],
    ['better', [LOA1, LOA1_5], 'vetted', LOA2],
    ['maximum', [LOA3], 'vetted', LOA2],
    ['maximum', [LOA1_5], 'vetted', LOA1_5],
  ])('%s %j with a %s token is stepped up to %s', async (comparison, classes, kind, classRef) => {
    const answer = await federation.stepUp(wiki, federation.user(kind), { comparison, classes });
    expect(answer).toMatchObject({ status: 'Success', classRef });
  });

  test.each([
    ['exact', [LOA3, UNKNOWN], 'vetted'],
    ['exact', [REFEDS_MFA], 'self-asserted'],
    ['better', [LOA1, LOA2], 'vetted'],
    ['better', [LOA3], 'vetted'],
    ['maximum', [UNKNOWN], 'vetted'],
  ])('%s %j with a %s token is refused', async (comparison, classes, kind) => {
    expect((await federation.answer(wiki, federation.user(kind), { comparison, classes })).status).toBe(NO_LEVEL);
  });

  test('an SP can ask to be answered with the class that it requested', async () => {
    expect((await federation.stepUp(mellon, federation.user(), { classes: [LOA1_5] })).classRef).toBe(LOA1_5);
  });
});

describe('floors', () => {
  test.each([[[]], [[LOA1]]])("a request for %j does not lower the SP's floor", async (classes) => {
    expect((await federation.stepUp(grades, federation.user(), { classes })).classRef).toBe(LOA2);
    expect((await federation.answer(grades, federation.user('self-asserted'), { classes })).status).toBe(NO_LEVEL);
  });

  test('exact below the floor names that class, once the floor is reached', async () => {
    const answer = await federation.stepUp(grades, federation.user(), { classes: [LOA1], comparison: 'exact' });
    expect(answer.classRef).toBe(LOA1);
  });

  test('maximum below the floor is refused', async () => {
    const answer = await federation.answer(grades, federation.user(), { classes: [LOA1_5], comparison: 'maximum' });
    expect(answer.status).toBe(NO_LEVEL);
  });

  test("an institution's floor holds for its users only", async () => {
    expect((await federation.stepUp(library, federation.user())).classRef).toBe(LOA2);
    expect((await federation.answer(library, new User('no token', 'other.example'))).classRef).toBe(LOA1);
  });

  test.each([
    ['in capitals', { [ATTRIBUTE.institution]: ['Strict.EXAMPLE'] }],
    ['under its OID', { [ATTRIBUTE.institution]: undefined, [ATTRIBUTE.institutionOid]: ['strict.example'] }],
  ])('the institution is recognised %s', async (_, attributes) => {
    expect((await federation.answer(grades, federation.user(), { idp: { attributes } })).status).toBe(NO_LEVEL);
  });

  test('an IdP that leaves out the institution does not lower the floor', async () => {
    const idp = { attributes: { [ATTRIBUTE.institution]: undefined } };
    expect((await federation.stepUp(library, federation.user(), { idp })).classRef).toBe(LOA2);
  });
});

describe('ForceAuthn and IsPassive', () => {
  test.each([
    [{}, undefined, undefined],
    [{ forceAuthn: true }, 'true', undefined],
    [{ passive: true }, undefined, 'true'],
  ])('%j is sent upstream, and level 1 is given', async (ask, forceAuthn, passive) => {
    const login = await federation.login(wiki, federation.user('no token'), ask);
    expect(attribute(login.upstream.element, 'ForceAuthn')).toBe(forceAuthn);
    expect(attribute(login.upstream.element, 'IsPassive')).toBe(passive);
    expect((await login.answer()).classRef).toBe(LOA1);
  });

  test('an IdP that answers ForceAuthn from an old session fails the login', async () => {
    const idp = { authnInstant: Date.now() - 30 * MINUTE };
    const answer = await federation.answer(wiki, federation.user(), { forceAuthn: true, classes: [LOA2], idp });
    expect(answer.status).toBe('Responder/AuthnFailed');
  });

  test('an IdP whose clock is a minute behind still meets ForceAuthn', async () => {
    const answer = await federation.stepUp(grades, federation.user(), { forceAuthn: true, idp: { clock: -MINUTE } });
    expect(answer.classRef).toBe(LOA2);
  });

  test('a passive request that needs a prompt gives NoPassive, and shows nothing', async () => {
    const login = await federation.login(wiki, federation.user(), { passive: true, classes: [LOA2] });
    expect(await login.answer()).toMatchObject({ status: 'Responder/NoPassive', message: undefined });
    expect(login.browser.history.map(({ kind }) => kind)).not.toContain('prompt');
  });

  test.each([
    ['Responder/NoPassive', 'Responder/NoPassive'],
    ['Responder/AuthnFailed', 'Responder/AuthnFailed'],
    ['Requester/RequestDenied', 'Responder/RequestDenied'],
    ['Responder', 'Responder'],
  ])('%s from upstream reaches the SP as %s', async (failure, status) => {
    const answer = await federation.answer(wiki, federation.user('no token'), { idp: { failure }, relayState: 'r' });
    expect(answer).toMatchObject({ status, message: undefined, relayState: 'r' });
  });
});

describe('AuthnInstant', () => {
  test('under REFEDS MFA it is that of the earliest factor', async () => {
    const authnInstant = wholeSeconds(Date.now() - 45 * MINUTE);
    const answer = await federation.stepUp(wiki, federation.user(), { classes: [REFEDS_MFA], idp: { authnInstant } });
    expect(answer).toMatchObject({ classRef: REFEDS_MFA, authnInstant });
  });

  test("it is that of the second factor if the IdP's clock runs ahead", async () => {
    const idp = { clock: 170 * SECOND };
    const answer = await federation.stepUp(wiki, federation.user(), { classes: [REFEDS_MFA], idp });
    expect(answer.authnInstant).toBeLessThanOrEqual(Date.now());
  });
});

describe('credit for MFA done upstream', () => {
  const trusted = () => new User('no token', 'trusted.example');

  test('a named institution is not prompted twice', async () => {
    const answer = await federation.answer(grades, trusted(), { idp: { classRef: UPSTREAM_MFA } });
    expect(answer).toMatchObject({ status: 'Success', classRef: LOA2 });
  });

  test('nor are the users of a named authority', async () => {
    const idp = { classRef: CAMPUS_MFA, authorities: [CAMPUS_IDP] };
    const answer = await federation.answer(wiki, federation.user(), { classes: [REFEDS_MFA], passive: true, idp });
    expect(answer).toMatchObject({ classRef: REFEDS_MFA, authorities: [CAMPUS_IDP, IDP.entityId] });
  });

  test.each([
    ['another institution', { classRef: UPSTREAM_MFA }],
    ['another authority', { classRef: CAMPUS_MFA, authorities: ['https://other.example/idp'] }],
    ['a class that the policy does not name', { classRef: LOA2, authorities: [CAMPUS_IDP] }],
  ])('%s earns nothing', async (_, idp) => {
    expect((await federation.login(grades, federation.user(), { idp })).page.kind).toBe('prompt');
  });

  test('it reaches no higher than the policy says', async () => {
    const answer = await federation.answer(wiki, trusted(), { classes: [LOA3], idp: { classRef: UPSTREAM_MFA } });
    expect(answer.status).toBe(NO_LEVEL);
  });

  test('it is recorded with the decision', async () => {
    const login = await federation.login(grades, trusted(), { idp: { classRef: UPSTREAM_MFA } });
    expect((await federation.eventsOf(login)).find(({ type }) => type === 'AuthenticationGranted')).toMatchObject({
      basis: 'upstream',
      inputs: { firstFactor: { classRef: UPSTREAM_MFA, institution: 'trusted.example' } },
    });
  });
});
