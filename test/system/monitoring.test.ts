import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse, parseAllDocuments, stringify } from 'yaml';
import { tool } from '../infra/tools.ts';
import { signAggregate } from '../support/aggregate.ts';
import { csv, Federation, KEYS, LOA2, ROOT, run, ServiceProvider, succeed } from '../support/index.ts';
import { SmsCarrier } from '../support/sms-carrier.ts';
import { SLOW } from '../support/suite.ts';
import { scrape } from '../support/telemetry.ts';
import { TokenProvider } from '../support/token-provider.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const promtool = (...args) => run('promtool', args, { cwd: ROOT });
const alerts = parse(read('deploy/monitoring/alerts.yaml')).groups.flatMap(({ rules }) => rules);
const dashboard = JSON.parse(read('deploy/monitoring/dashboard.json'));

const [carrier, tiqr] = await Promise.all([SmsCarrier.open(), TokenProvider.open()]);
const wiki = new ServiceProvider('wiki');
const federation = new Federation({
  serviceProviders: [],
  storage: 'embedded',
  settings: { sms: { ...carrier.settings, limits: { userPerHour: 1 } } },
  policy: {
    tokenProviders: { tiqr: tiqr.policy() },
    federations: [{ name: 'edu', metadata: './edu.xml', certificates: KEYS.next.certificate.toString() }],
  },
  users: { vetted: 1 },
});
let served: [string, number][];
beforeAll(async () => {
  federation.write('edu.xml', signAggregate(Date.now() + 86_400_000, [wiki.metadata]));
  await federation.open();
  const user = federation.user();
  await federation.stepUp(wiki, user, { classes: [LOA2] });
  await federation.answer(wiki, federation.user('no token'), { classes: [LOA2] });
  await federation.login(wiki, user, { idp: { key: KEYS.stranger } });
  const [texted, sent] = [federation.user('no token'), federation.user('no token')];
  const rows = [
    ['subject', 'institution', 'type', 'identifier'],
    [texted.subject, texted.institution, 'sms', '+31612345678'],
    [sent.subject, sent.institution, 'tiqr', 'account'],
  ];
  await federation.run('tokens', 'import', federation.write('outside.csv', csv(rows)));
  for (const _message of ['sent', 'limited']) await federation.login(wiki, texted, { classes: [LOA2] });
  await tiqr.finish(await federation.login(wiki, sent, { classes: [LOA2] }));
  served = (await scrape(federation.servers)).filter(([series]) => series.startsWith('stile_'));
}, SLOW.timeout);
afterAll(() => Promise.all([federation.remove(), carrier.close(), tiqr.close()]));

/** Has Prometheus's own engine run each query on the series that the gateway served, and expects a result. */
function evaluate(queries) {
  const input_series = served.map(([series, value]) => ({
    series: series.replace(/^(\w+)\{?([^}]*)\}?$/, '$1{job="stile",$2}'),
    values: `0+${value}x5`,
  }));
  const exp_samples = [{ labels: '{}', value: 1 }];
  const promql_expr_test = queries.map((query) => ({ expr: `count(${query}) > bool 0`, eval_time: '5m', exp_samples }));
  const file = federation.write(
    'queries.yaml',
    stringify({ tests: [{ interval: '1m', input_series, promql_expr_test }] }),
  );
  return promtool('test', 'rules', file);
}

test('the rules are valid, and each alert is shown both to fire and to stay quiet', async () => {
  await succeed(promtool('check', 'rules', '--lint-fatal', 'deploy/monitoring/alerts.yaml'));
  await succeed(promtool('test', 'rules', 'deploy/monitoring/alerts.test.yaml'));
  const cases = parse(read('deploy/monitoring/alerts.test.yaml')).tests.flatMap((each) => each.alert_rule_test);
  const shown = new Set(cases.map(({ alertname, exp_alerts }) => `${alertname} ${exp_alerts.length > 0}`));
  expect(shown).toEqual(new Set(alerts.flatMap(({ alert }) => [`${alert} true`, `${alert} false`])));
});

test('each alert has its entry in the runbook, and names it', () => {
  const entries = [...read('docs/operations/runbook.md').matchAll(/^## (Stile\w+)$/gm)].map(([, name]) => name);
  expect(entries).toEqual(alerts.map(({ alert }) => alert));
  for (const { alert, annotations } of alerts)
    expect(annotations.runbook).toBe(`docs/operations/runbook.md#${alert.toLowerCase()}`);
});

test('each selector of the rules matches a series that the gateway serves', async () => {
  const selectors = alerts.flatMap(({ expr }) => expr.match(/stile_\w+(\{[^}]*\})?/g));
  expect(selectors.filter((selector) => !selector.includes('{job=~".+"'))).toEqual([]);
  await succeed(evaluate(selectors));
});

test('each panel of the dashboard has data, by labels that the gateway serves', async () => {
  const targets = dashboard.panels.flatMap((panel) => panel.targets ?? []);
  const filled = (query) => query.replace('$namespace', '.*').replace('$job', '.+').replace('$__rate_interval', '5m');
  const byLabel = targets.flatMap(({ expr, legendFormat }) =>
    [...legendFormat.matchAll(/\{\{(?!instance)(\w+)\}\}/g)].map(
      ([, label]) =>
        `label_replace(${expr}, "has", "yes", "${label}", ".+") and on (has) label_replace(vector(1), "has", "yes", "", "")`,
    ),
  );
  expect(targets.length).toBeGreaterThan(10);
  await succeed(evaluate([...targets.map(({ expr }) => expr), ...byLabel].map(filled)));
});

test('a query for a metric that is not served fails those checks', async () => {
  expect((await evaluate(['stile_login_total'])).code).toBe(1);
});

test('docs/operations/monitoring.md lists every metric with its labels, and the runbook every fault', () => {
  const shapeOf = ([series]) =>
    [/^\w+/.exec(series)[0].replace(/_(count|sum|bucket)$/, ''), ...(series.match(/\b(?!le=)\w+(?==")/g) ?? [])].join(
      ' ',
    );
  const rows = [...read('docs/operations/monitoring.md').matchAll(/^\| `(stile_\w+)` +\|([^|]*)\|/gm)];
  const listed = rows.map(([, name, labels]) => [name, ...(labels.match(/\w+/g) ?? [])].join(' '));
  expect(listed.sort()).toEqual([...new Set(served.map(shapeOf))].sort());

  const faults = served.flatMap(([series]) => /^stile_faults_total\{code="(.+)"/.exec(series)?.[1] ?? []);
  expect(faults).toContain('possible-clone');
  expect(faults.filter((code) => !read('docs/operations/runbook.md').includes(`\`${code}\``))).toEqual([]);
});

test('the chart installs the same dashboard, and the same rules narrowed to its own Services', async () => {
  const chart = ['deploy/helm/stile', '-f', 'deploy/helm/stile/ci/minimal-values.yaml', '--namespace', 'login'];
  const enabled = 'monitoring.prometheusRule.enabled=true,monitoring.dashboard.enabled=true';
  const output = await succeed(run(tool('helm'), ['template', 'gate', ...chart, '--set', enabled], { cwd: ROOT }));
  const resources = parseAllDocuments(output).map((document) => document.toJS());

  const { data } = resources.find((resource) => resource?.metadata.labels?.grafana_dashboard === '1');
  expect(JSON.parse(data['stile.json'])).toEqual(dashboard);

  const { spec } = resources.find((resource) => resource?.kind === 'PrometheusRule');
  await succeed(promtool('check', 'rules', federation.write('rules.yaml', stringify(spec))));
  const [scope, services] = /namespace="login", service=~"([^"]+)"/.exec(spec.groups[0].rules[0].expr);
  expect(spec.groups[0].rules).toEqual(
    alerts.map((alert) => ({ ...alert, expr: alert.expr.replaceAll('job=~".+"', scope) })),
  );
  const scraped = resources.filter((each) => each?.kind === 'Service' && each.spec.ports[0].name === 'metrics');
  expect(scraped.map(({ metadata }) => metadata.name)).toEqual(Array(4).fill(expect.stringMatching(`^(${services})$`)));
});

test('/metrics passes the linter of Prometheus', async () => {
  const file = federation.write('metrics.txt', (await federation.servers[0].ops('/metrics')).body);
  await succeed(run('sh', ['-c', 'promtool check metrics < "$0"', file]));
});
