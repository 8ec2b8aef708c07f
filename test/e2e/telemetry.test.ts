import { X509Certificate } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { REGISTRY_ACS_PATH } from '@stile/keys';
import { Secret, TOTP } from 'otpauth';
import { afterAll, describe, expect, test } from 'vitest';
import { readUpstreamRequest, respond } from '../support/identity-provider.ts';
import { ATTRIBUTE, KEYS, LOA2, type Login, ServiceProvider, until } from '../support/index.ts';
import { referenceOf, SLOW, useFederation } from '../support/suite.ts';
import { Collector, logLines, scrape } from '../support/telemetry.ts';

const collector = await Collector.open();
afterAll(() => collector.close());
const wiki = new ServiceProvider('wiki');
const federation = useFederation({
  serviceProviders: [wiki],
  registry: true,
  replicas: 1,
  settings: { logLevel: 'debug' },
  users: { vetted: 4 },
  env: {
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    OTEL_RESOURCE_ATTRIBUTES: 'deployment.environment.name=test',
    OTEL_BSP_SCHEDULE_DELAY: '100',
    OTEL_METRIC_EXPORT_INTERVAL: '2000',
  },
});
const isEmbedded = federation.storage === 'embedded';
const idOf = (login) => login.upstream.id.slice(1);
const spansOf = (login) => collector.spans.filter(({ attributes }) => attributes['stile.login'] === idOf(login));
const untilSigned = (login) => until('its last span', () => spansOf(login).find(({ name }) => name === 'sign'));
const valuesOf = async (series) =>
  (await scrape(federation.servers)).filter(([name]) => name === series).map(([, value]) => value);

describe('a step-up and a refusal', SLOW, () => {
  let granted: Login;
  let refused: Login;

  test('one trace follows a login through the front, the log, the decision and the signer', async () => {
    const user = federation.user();
    granted = await federation.login(wiki, user, { classes: [LOA2] });
    await granted.enterCode(user.token.wrongCode());
    expect((await granted.stepUp(user)).classRef).toBe(LOA2);

    const chain = await until('every span above the signer’s', () => {
      const spans = spansOf(granted);
      const found = [spans.find(({ name }) => name === 'sign')];
      while (found[0]?.parentSpanId) found.unshift(spans.find(({ spanId }) => spanId === found[0].parentSpanId));
      return found[0] && found;
    });
    const service = (name) => (isEmbedded ? 'stile' : name);
    const topic = (name) => (isEmbedded ? name : federation.prefix + name);
    expect(
      chain.map(({ resource, kind, name, attributes }) => [
        resource['service.name'],
        kind,
        name,
        attributes['messaging.destination.name'],
      ]),
    ).toEqual([
      [service('protocol-front'), 'server', 'GET /authentication/single-sign-on', undefined],
      [service('protocol-front'), 'producer', 'accept request', topic('requests')],
      [service('protocol-front'), 'server', expect.stringMatching(/^POST \/.*\/:login$/), undefined],
      [service('protocol-front'), 'producer', 'accept second factor', topic('requests')],
      [service('loa-decision'), 'consumer', 'decide', topic('requests')],
      [service('loa-decision'), 'producer', 'record decision', topic('decisions')],
      [service('response-signer'), 'consumer', 'sign', topic('decisions')],
    ]);
    expect(chain[0].attributes).toMatchObject({ 'stile.sp': wiki.entityId, 'http.response.status_code': 302 });
    expect(chain.at(-1)).toMatchObject({
      attributes: { 'stile.outcome': 'granted', 'stile.level': 2, 'messaging.system': isEmbedded ? 'sqlite' : 'kafka' },
      resource: { 'deployment.environment.name': 'test', 'service.instance.id': expect.any(String) },
    });

    const traces = [
      ...spansOf(granted).map(({ traceId }) => traceId),
      ...(await federation.eventsOf(granted)).map(({ traceparent }) => traceparent.split('-')[1]),
    ];
    expect([...new Set(traces)]).toEqual([chain[0].traceId]);
  });

  test('each outcome has one line at info, with the ids of its login and its trace', async () => {
    refused = await federation.login(wiki, federation.user('no token'), { classes: [LOA2] });
    for (const [login, fields] of [
      [granted, { outcome: 'granted', loa: 2 }],
      [refused, { outcome: 'refused', reason: 'no-token' }],
    ]) {
      const { traceId } = await untilSigned(login);
      const lines = logLines(federation.servers).filter((line) => line.login === idOf(login));
      expect(lines.filter(({ level }) => level !== 'debug')).toMatchObject([
        { level: 'info', service: 'loa-decision', sp: wiki.entityId, ...fields },
      ]);
      expect([...new Set(lines.map((line) => line.trace_id))]).toEqual([traceId]);
    }
  });

  test.each([
    ['stile_logins_total{outcome="granted",level="2"}', 1],
    ['stile_logins_total{outcome="refused",level="none"}', 1],
    ['stile_refusals_total{reason="no-token"}', 1],
    ['stile_refusals_total{reason="cancelled"}', 0],
    ['stile_proofs_total{result="wrong"}', 1],
    ['stile_proofs_total{result="accepted"}', 1],
    ['stile_stage_duration_seconds_count{stage="accept first factor"}', 2],
    ['stile_stage_duration_seconds_count{stage="wait for decision"}', 4],
    ['stile_stage_duration_seconds_count{stage="sign"}', 2],
    ['stile_consumer_lag_records{topic="requests"}', 0],
    ['stile_consumer_lag_records{topic="decisions"}', 0],
    ['stile_view_damaged_streams', 0],
    ['stile_ready{component="response-signer"}', 1],
  ])('/metrics has %s at %d', async (series, value) => {
    await expect.poll(() => valuesOf(series), { timeout: 20_000 }).toEqual([value]);
  });

  test('/metrics has the lag of each view, and the end of each certificate', async () => {
    expect(await valuesOf('stile_view_lag_records{topic="assurance"}')).toEqual(isEmbedded ? [0] : [0, 0]);
    for (const name of ['signing', 'upstream', 'encryption']) {
      const { validTo } = new X509Certificate(readFileSync(join(federation.folder, 'keys', `${name}.crt`)));
      const series = `stile_certificate_expiry_timestamp_seconds{certificate="${name}"}`;
      expect(await valuesOf(series)).toEqual([Date.parse(validTo) / 1000]);
    }
  });

  test('every metric that is served also comes by OTLP', async () => {
    const served = (await scrape(federation.servers)).flatMap(([series]) => /^stile_\w+/.exec(series) ?? []);
    const names = [...new Set(served.map((name) => name.replace('_', '.').replace(/_(total|count|sum|bucket)$/, '')))];
    expect(names.length).toBeGreaterThan(10);
    await expect.poll(() => names.filter((name) => !collector.metricNames.has(name)), { timeout: 20_000 }).toEqual([]);
  });
});

describe('nothing private reaches a log, a span or a metric', SLOW, () => {
  const PLANTED = 'planted';
  const secrets = new Set([PLANTED, 'Zoë']);
  const browsers = [];

  function someone(kind) {
    const user = federation.user(kind);
    const tokens = user.tokens.flatMap(({ secret }) => [secret.base32, secret.hex]);
    for (const secret of [user.uid, user.nameId.value, ...tokens]) secrets.add(secret);
    return user;
  }

  function secret(text) {
    secrets.add(text);
    return text;
  }

  function browser() {
    browsers.push(federation.browser());
    return browsers.at(-1);
  }

  /** Six digits also occur within times and ids, so a code counts only if it stands alone. */
  function leaksIn(text) {
    const lower = text.toLowerCase();
    const isThere = (each) =>
      /^\d{6}$/.test(each) ? new RegExp(`(?<![\\w.])${each}(?!\\w)`).test(text) : lower.includes(each.toLowerCase());
    const messages = text.match(/SAML(?:Request|Response)=|<(?:saml|ds:)|PHNhbWw|PD94bWw|BEGIN [A-Z ]*KEY/g) ?? [];
    return [...[...secrets].filter(isThere), ...messages];
  }

  test('given logins, good and bad', async () => {
    const user = someone('vetted');
    const asked = { classes: [LOA2], relayState: `${PLANTED}-state`, subject: user.nameId };
    const login = await federation.login(wiki, user, { raw: asked, browser: browser() });
    secret(login.page.fill('code').fields.csrf);
    await login.enterCode(secret(user.token.wrongCode()));
    await login.enterCode(`${PLANTED}-password`);
    await login.submit({ ...login.page.fill('code'), fields: { csrf: PLANTED, code: PLANTED } });
    await login.open(`${login.page.url}?token=${PLANTED}&lang=${PLANTED}`);
    expect((await (await login.enterCode(secret(user.token.nextCode()))).answer()).classRef).toBe(LOA2);
    await (await federation.login(wiki, user, { classes: [LOA2], browser: browser() })).cancel();
    await federation.answer(wiki, someone('no token'), { classes: [`urn:${PLANTED}`] });
    await federation.answer(wiki, user, { idp: { failure: `Responder/${PLANTED}` } });

    const pages = [];
    for (const raw of [
      { issuer: `a" ${user.mail} "b` },
      { key: KEYS.stranger, relayState: user.mail },
      { attributes: { Destination: `https://example.net/?user=${user.mail}` } },
      { attributes: { AssertionConsumerServiceURL: `${wiki.acsUrl}?user=${user.mail}` } },
      { attributes: { IssueInstant: user.mail } },
      { rewrite: (xml) => xml.replace('<saml:Issuer>', `<${user.uid} <`) },
      { rewrite: (xml) => xml.replace('</saml:Issuer>', `</${user.uid}>`) },
    ]) {
      pages.push((await federation.begin(wiki, { raw, browser: browser() })).page);
    }
    for (const idp of [
      { issuer: user.mail },
      { audience: user.mail },
      { recipient: user.mail },
      { inResponseTo: `_${user.uid}` },
      { attributes: { [ATTRIBUTE.subject]: [''] } },
      { tamper: (xml) => xml.replace('student', PLANTED) },
      { tamper: (xml) => xml.replace(user.mail, `<${user.mail}`) },
      { tamper: (xml) => xml.replace(user.mail, `<!${user.mail}`) },
      { encrypt: 'aes128-gcm', encryptFor: KEYS.stranger.certificate },
    ]) {
      pages.push((await federation.login(wiki, user, { idp, browser: browser() })).page);
    }
    for (const path of [`/${user.uid}?mail=${user.mail}`, `/%zz${user.uid}`, `/authentication/login/${user.uid}`]) {
      pages.push(await browser().open(federation.baseUrl + path));
    }
    expect(pages.filter(({ kind }) => kind !== 'error').map(String)).toEqual([]);
    // The user sees the quotation, and the operator finds the refusal by its reference.
    expect(pages[0].text).toContain(user.mail);
    const lineOf = (page) => logLines(federation.servers).find(({ reference }) => reference === referenceOf(page));
    await until('every refusal in the log', () => pages.every(lineOf));
    expect(lineOf(pages[1])).toMatchObject({ code: 'signature-invalid', sp: wiki.entityId });
  });

  async function atPortal(user, path) {
    const tab = browser();
    let page = await tab.open(federation.registryUrl + path);
    for (let steps = 0; steps < 8 && !page.url.startsWith(federation.registryUrl); steps++) {
      if (page.kind === 'prompt') page = await tab.submit(page.fill('code', secret(user.token.nextCode())));
      else if (page.kind === 'hand-over') page = await tab.submit(page.fill('SAMLResponse'));
      else
        page = await tab.submit(
          await respond(federation.gateway, readUpstreamRequest(federation.gateway, page.location), user),
        );
    }
    expect(String(page)).toMatch(`200 at ${federation.registryUrl}${path}`);
    return { tab, page };
  }

  test("given the registry's pages", async () => {
    const [student, clerk] = [someone('no token'), someone('vetted')];
    const { tab, page } = await atPortal(student, '/tokens/new/totp');
    const key = secret(secret(page.all('.secret')[0].text).replaceAll(' ', ''));
    const { action, fields } = page.fill('code', secret(TOTP.generate({ secret: Secret.fromBase32(key) })));
    expect((await tab.submit({ action, fields: { ...fields, code: PLANTED } })).status).toBe(422);
    expect((await tab.submit({ action, fields: { ...fields, label: `${PLANTED} phone` } })).text).toContain(PLANTED);
    expect((await tab.open(`${federation.registryUrl}/tokens/export`)).body).toContain(student.mail);
    expect((await tab.open(`${federation.registryUrl}/tokens/${student.uid}`)).status).toBe(404);
    const forged = {
      action: `${federation.registryUrl}${REGISTRY_ACS_PATH}`,
      fields: { SAMLResponse: btoa(`<${student.mail}`) },
    };
    expect((await tab.submit(forged)).status).toBe(400);

    await federation.run('roles', 'grant', '--subject', clerk.subject, '--role', 'ra', '--institution', '*');
    const desk = await atPortal(clerk, '/desk');
    expect((await desk.tab.open(`${federation.registryUrl}/desk?q=${student.mail}`)).text).toContain(student.uid);
    await desk.tab.open(`${federation.registryUrl}/desk/vet?registration=${PLANTED}`);
  });

  test("given the registry's API", async () => {
    const user = someone('vetted');
    const scopes = ['--scope', 'tokens:read,tokens:vet,people:export,people:erase', '--institution', '*'];
    const bearer = secret((await federation.run('credentials', 'create', 'test', ...scopes)).trim());
    const call = async (path, body, credential = bearer) => {
      const headers = { authorization: `Bearer ${credential}`, ...(body && { 'content-type': 'application/json' }) };
      const url = `${federation.registryUrl.replace('localhost', '127.0.0.1')}/api/v1${path}`;
      return (await fetch(url, { method: body ? 'POST' : 'GET', headers, body })).status;
    };
    const named = JSON.stringify({ subject: user.subject });
    expect([
      await call(`/people?q=${user.mail}`),
      await call(`/tokens?subject=${user.subject}`),
      await call(`/tokens?${user.uid}=1`),
      await call(`/people/${user.mail}`),
      await call(`/registrations/${PLANTED}`),
      await call(`/${user.uid}`),
      await call('/tokens', undefined, PLANTED),
      await call('/exports', named),
      await call('/exports', named.slice(0, -2)),
      await call('/erasures', named),
    ]).toEqual([200, 200, 400, 404, 404, 404, 401, 200, 400, 200]);
  });

  test('then none of it is found', async () => {
    for (const event of await federation.events()) {
      const pseudonym = event.subject ?? event.firstFactor?.subject;
      if (pseudonym) secrets.add(pseudonym);
    }
    const pages = browsers.flatMap(({ history }) => history);
    for (const { headers, url, body } of pages) {
      const carried = `${url} ${headers.location} ${headers['set-cookie']} ${body.match(/value="[^"]*"/g)}`;
      for (const [, value] of carried.matchAll(
        /(?:SAMLRequest|Signature|ticket|stile[\w-]*|value)="?([\w%+/.-]{33,40})/g,
      )) {
        secrets.add(value);
      }
    }
    for (const tab of browsers) {
      for (const { value } of tab.cookies.serializeSync().cookies) if (value?.length > 15) secrets.add(value);
    }
    const keys = join(federation.folder, 'keys');
    for (const name of readdirSync(keys).filter((file) => file.endsWith('.key'))) {
      secrets.add(/^[\w+/-]{40}/m.exec(readFileSync(join(keys, name), 'utf8'))[0]);
    }

    const metrics = (await scrape(federation.servers)).map(([series]) => series).join('\n');
    await federation.stop();
    const log = federation.servers.map(({ output }) => output).join('');
    const exported = collector.received.map(({ body }) => String(body)).join('\n');
    expect({ log: leaksIn(log), metrics: leaksIn(metrics), exported: leaksIn(exported) }).toEqual({
      log: [],
      metrics: [],
      exported: [],
    });

    // The search finds what is there, and was made in what these requests really caused.
    expect(leaksIn(pages.map(({ url, body }) => url + body).join())).toEqual(
      expect.arrayContaining([PLANTED, 'SAMLRequest=', 'PHNhbWw']),
    );
    expect(log).toMatch(/"level":"debug".*"code":"not-found"/);
    expect(metrics).toContain('server="registry",route="GET /api/v1/people/:person",status="404"');
    expect(exported).toContain('accept cancellation');
  });
});
