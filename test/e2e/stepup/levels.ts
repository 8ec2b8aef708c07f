// The 22 rows of Stepup's rules for the required level. docs/stepup/migration.md gives the reason for rows 19 to 21.
import { describe, expect, test } from 'vitest';
import { ATTRIBUTE, type Login, type ServiceProvider } from '../../support/index.ts';
import { SLOW } from '../../support/suite.ts';
import { A, B, C, choose, fallbackFor, federation, Holder, loa, NO_TOKEN, SPS, sfo, UNLISTED } from './stage.ts';

const { plain, two, twoForA, three, capitals } = SPS;
const [SMS, KEY, BOTH, WEAK] = [['sms'], ['yubikey'], ['sms', 'yubikey'], ['self-asserted yubikey']];

interface Case {
  readonly sp: ServiceProvider;
  readonly asks?: number;
  /** What the IdP says. By default A. */
  readonly asserted?: string | null;
  readonly holds?: readonly string[];
  readonly at?: string;
  readonly chooses?: true;
  /** The prompt that must come. Without it, none may. */
  readonly by?: string;
  readonly gets: number | 'refused';
}

function arrive({ sp, asks, asserted = A }: Case, user: Holder): Promise<Login> {
  const attributes = { [ATTRIBUTE.subject]: [user.subject], ...(asserted && { [ATTRIBUTE.institution]: [asserted] }) };
  return federation.login(sp, Object.create(user, { attributes: { value: attributes } }), {
    classes: asks ? [loa(asks)] : [],
  });
}

function row(number: number, title: string, ...cases: Case[]): void {
  const users = cases.map(({ holds, at }) => new Holder(holds, at));
  test(`row ${number}: ${title}`, async () => {
    for (const [index, each] of cases.entries()) {
      const login = await arrive(each, users[index]);
      if (each.chooses) await choose(login, each.by);
      if (each.by) await users[index].prove(login, each.by);
      const due = each.gets === 'refused' ? NO_TOKEN : { status: 'Success', classRef: loa(each.gets) };
      expect(await login.answer(), `case ${index + 1}`).toMatchObject(due);
    }
  });
}

async function expectPolicyRefused(rules: string, cause: RegExp): Promise<void> {
  const draft = federation.write(
    'draft.yaml',
    `profile: stepup\nserviceProviders:\n  - { metadata: ./plain.xml, ${rules} }\n`,
  );
  const { code, stderr } = await federation.attempt('log', 'what-if', '--policy', draft);
  expect(code).toBe(1);
  expect(stderr).toMatch(cause);
}

describe('the required level', () => {
  row(
    1,
    'level 1 needs no token, and prompts nobody',
    { sp: plain, holds: KEY, gets: 1 },
    { sp: plain, asks: 1, asserted: null, gets: 1 },
  );
  row(2, 'SMS gives level 2', { sp: plain, asks: 2, holds: SMS, by: 'sms', gets: 2 });
  row(3, 'a YubiKey gives 3 where 2 was asked', { sp: plain, asks: 2, holds: KEY, by: 'yubikey', gets: 3 });
  row(
    4,
    'of two tokens, the chosen one sets the level',
    { sp: plain, asks: 2, holds: BOTH, chooses: true, by: 'sms', gets: 2 },
    { sp: plain, asks: 2, holds: BOTH, chooses: true, by: 'yubikey', gets: 3 },
  );
  row(5, 'with one token strong enough there is no choice', {
    sp: plain,
    asks: 3,
    holds: BOTH,
    by: 'yubikey',
    gets: 3,
  });
  row(6, 'SMS falls short of 3', { sp: plain, asks: 3, holds: SMS, gets: 'refused' });
  row(
    7,
    "no request lowers the SP's minimum",
    { sp: two, holds: SMS, by: 'sms', gets: 2 },
    { sp: two, asks: 1, holds: SMS, by: 'sms', gets: 2 },
  );
  row(8, 'a self-asserted YubiKey gives 1.5', { sp: plain, asks: 1.5, holds: WEAK, by: 'yubikey', gets: 1.5 });
  row(
    9,
    'a self-asserted YubiKey gives no more',
    { sp: plain, asks: 2, holds: WEAK, gets: 'refused' },
    { sp: plain, asks: 3, holds: WEAK, gets: 'refused' },
  );
  row(10, 'vetted SMS gives 2 where 1.5 was asked', { sp: plain, asks: 1.5, holds: SMS, by: 'sms', gets: 2 });
  row(
    11,
    'a token whose type or institution left the policy is of no use',
    { sp: plain, asks: 2, holds: ['retired'], gets: 'refused' },
    { sp: plain, asks: 2, holds: SMS, at: UNLISTED, gets: 'refused' },
  );
  row(12, 'without minimums by institution, IdP and token may disagree', {
    sp: plain,
    asks: 2,
    asserted: B,
    holds: SMS,
    by: 'sms',
    gets: 2,
  });
  row(
    13,
    "an institution's minimum holds, also if only the token names it",
    { sp: twoForA, holds: SMS, by: 'sms', gets: 2 },
    { sp: twoForA, asserted: null, holds: SMS, by: 'sms', gets: 2 },
  );
  row(14, 'it shuts out its users without a token', { sp: twoForA, gets: 'refused' });
  row(
    15,
    'it leaves other institutions alone',
    { sp: twoForA, asserted: B, gets: 1 },
    { sp: twoForA, asserted: B, holds: SMS, at: B, gets: 1 },
  );
  row(
    16,
    'a user of no known institution is then refused',
    { sp: twoForA, asserted: null, gets: 'refused' },
    { sp: twoForA, asks: 1, asserted: null, gets: 'refused' },
  );
  row(
    17,
    'so is one on whom IdP and token disagree',
    { sp: twoForA, asks: 2, asserted: B, holds: SMS, gets: 'refused' },
    { sp: twoForA, asks: 1, asserted: B, holds: SMS, at: C, gets: 'refused' },
  );
  row(18, "an institution's minimum never lowers the SP's", { sp: three, holds: SMS, gets: 'refused' });

  test("row 19, on purpose: a policy with an institution's level mistyped is refused", SLOW, () =>
    expectPolicyRefused(`institutions: { ${A}: 22 }`, /draft\.yaml:3.*22 is not a level/),
  );
  test("row 20, on purpose: a policy with an SP's minimum mistyped is refused", SLOW, () =>
    expectPolicyRefused('minimumLevel: 22', /draft\.yaml:3.*22 is not a level/),
  );
  row(21, 'on purpose, an institution written in capitals still gets its minimum', {
    sp: capitals,
    asserted: A.toUpperCase(),
    holds: SMS,
    by: 'sms',
    gets: 2,
  });

  test('row 22: with minimums by institution, Second Factor Only never reaches the fallback', async () => {
    const user = new Holder();
    const login = await sfo(user, 1.5, { sp: SPS.engineForB, ...fallbackFor(user) });
    expect(await login.answer()).toMatchObject(NO_TOKEN);
  });
});
