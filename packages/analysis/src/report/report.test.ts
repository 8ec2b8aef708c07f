import { parse } from 'node-html-parser';
import { expect, test } from 'vitest';
import {
  Chronicle,
  DAY,
  GRADES,
  HOUR,
  NOOR,
  policyWith,
  START,
  sourceOf,
  tenLogins,
  VERA,
  WIKI,
} from '../testing/past.ts';
import { computeFigures } from './figures.ts';
import { Histogram } from './histogram.ts';
import { reportPage } from './page.ts';
import { Timeline } from './timeline.ts';

test('a known history gives its known figures', async () => {
  const figures = await computeFigures(tenLogins().source, {});
  expect(figures).toMatchObject({
    logins: 10,
    people: 3,
    outcomes: { granted: 5, refused: 3, abandoned: 2 },
    bursts: [],
  });
  expect(figures.funnel).toEqual({
    requested: 10,
    identified: 9,
    prompted: 4,
    answered: 2,
    decided: 8,
    granted: 5,
    responded: 8,
    abandonedAtIdp: 1,
    abandonedAtPrompt: 1,
  });
  expect(figures.refusalsBySp).toMatchObject([
    { id: GRADES, logins: 6, reasons: { cancelled: 1, 'no-token': 1, 'token-too-weak': 1 } },
  ]);
  const hours = figures.overTime.flatMap(({ counts }) => Object.keys(counts));
  expect(hours.join()).toBe('level 1,level 1,level 1,refused,abandoned,abandoned,refused,refused,level 2,level 2');
  expect(figures.adoption.at(-1).counts).toEqual({ vetted: 1, 'self-asserted': 1 });
  expect(figures.latency.signingMs.count).toBe(8);
});

test('five failures within an hour are a burst, across logins, and five in a day are not', async () => {
  const burstsWith = async (apart) => {
    const past = new Chronicle();
    for (let i = 0; i < 5; i++) past.login(VERA, GRADES, { time: START + DAY + i * apart, atPrompt: ['wrong'] });
    return (await computeFigures(past.source, {})).bursts;
  };
  expect(await burstsWith(HOUR / 6)).toMatchObject([{ tokenId: 'vera-app', inHour: 5 }]);
  expect(await burstsWith(HOUR / 2)).toEqual([]);
});

test('names stay text, and the page loads nothing', async () => {
  const name = '"><img src=x onerror=alert(1)></style>';
  const past = new Chronicle(policyWith({ minimumLevel: 2, names: { en: name } }));
  past.login({ ...NOOR, institution: name }, WIKI);
  const page = parse(reportPage(await computeFigures(past.source, { institutions: [name] })));
  expect(page.querySelectorAll('img, script, link, [src], [href], [onerror]')).toEqual([]);
  expect(page.querySelectorAll('bdi').filter(({ text }) => text === name)).toHaveLength(2);
});

test('an empty log has a report too', async () => {
  expect(reportPage(await computeFigures(sourceOf([]), {}))).toContain('There were no logins.');
});

test('quantiles are right to within 1%', () => {
  const histogram = new Histogram();
  for (let ms = 1; ms <= 10_000; ms++) histogram.add(ms);
  const { p50, p95, p99 } = histogram.quantiles;
  for (const ratio of [p50 / 5000, p95 / 9500, p99 / 9900]) expect(Math.abs(ratio - 1)).toBeLessThanOrEqual(0.01);
});

test('a year is drawn in weeks that begin on Monday', () => {
  const timeline = new Timeline();
  for (let day = 0; day < 365; day++) timeline.add(Date.parse('2030-01-02') + day * DAY, 'x');
  const { periods } = timeline.periods;
  expect(periods).toHaveLength(53);
  expect(periods[0]).toEqual({ from: '2029-12-31T00:00:00.000Z', counts: { x: 5 } });
});
