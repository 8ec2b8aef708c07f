import { buildAddresses, PATHS, type Settings } from '@stile/config';
import { parseTimestamp } from '@stile/files';
import { decodePost, decodePostedRequest, decodeRedirect, type Outline, outline, SamlError } from '@stile/saml';
import type { Capture } from './input.ts';
import { loadPolicies } from './policies.ts';
import { checkRequest } from './request.ts';
import { checkResponse } from './response.ts';
import type { Problem, Verdict } from './verdict.ts';

const ABOUT_TIME = ['request-expired', 'assertion-expired', 'not-yet-valid'];
const DECODERS = { redirect: decodeRedirect, post: decodePost, 'posted-request': decodePostedRequest };

/** What `--json` prints. */
export interface Report {
  readonly ok: boolean;
  readonly at: string;
  /** The policy or the upstream metadata. */
  readonly against: string;
  readonly problems: readonly Problem[];
  readonly notes: readonly string[];
  readonly claims: Outline | null;
  readonly read: NonNullable<Verdict['read']> | null;
  readonly xml: string | null;
}

interface Checker {
  readonly against: string;
  check(now: number): Promise<Verdict>;
}

export async function examine(capture: Capture, settings: Settings, now: number): Promise<Report> {
  const { binding, value, note } = capture;
  const xml = unlessRefused(() => DECODERS[binding](value, settings.limits));
  const claims = xml === null ? null : unlessRefused(() => outline(xml, settings.limits));
  const { against, check } = await checkerFor(capture, claims, settings);

  let verdict = await check(now);
  const problems = verdict.problem ? [verdict.problem] : [];
  const issued = parseTimestamp(claims?.issueInstant ?? '');
  // A captured message is nearly always stale, which must not hide what else is wrong with it.
  if (verdict.problem && ABOUT_TIME.includes(verdict.problem.code) && issued !== undefined) {
    const then = await check(issued);
    if (!ABOUT_TIME.includes(then.problem?.code ?? '')) {
      const outcome = then.problem ? 'the next check fails instead' : 'it passes every check';
      const advice = `As of its IssueInstant (--at ${new Date(issued).toISOString()}) ${outcome}.`;
      problems.splice(0, 1, advised(verdict.problem, advice), ...(then.problem ? [then.problem] : []));
      verdict = then;
    }
  }
  const notes = [...(note === undefined ? [] : [note]), ...(verdict.notes ?? [])];
  const at = new Date(now).toISOString();
  return { ok: problems.length === 0, at, against, problems, notes, claims, read: verdict.read ?? null, xml };
}

async function checkerFor(capture: Capture, claims: Outline | null, settings: Settings): Promise<Checker> {
  const { binding, value } = capture;
  if (binding === 'post' || claims?.type === 'Response') {
    const check = async (now: number): Promise<Verdict> => {
      if (binding === 'redirect') return { problem: REDIRECTED };
      const verdict = await checkResponse(value, settings, now);
      const own = [buildAddresses(settings).entityId, settings.baseUrl + PATHS.secondFactorOnlyMetadata];
      if (!verdict.problem || !own.includes(claims?.issuer ?? '')) return verdict;
      return { problem: advised(verdict.problem, OWN_ANSWER) };
    };
    return { against: settings.upstream.metadata, check };
  }

  const policies = await loadPolicies(settings);
  const check = async (now: number): Promise<Verdict> => {
    const verdict = checkRequest(capture, claims, policies.inForce, settings, now);
    const file = verdict.problem && (await policies.unapplied());
    if (!file || checkRequest(capture, claims, file, settings, now).problem?.code === verdict.problem.code)
      return verdict;
    const advice = `${settings.policy} passes this check, but is not in force. Run stile policy apply.`;
    return { ...verdict, problem: advised(verdict.problem, advice) };
  };
  return { against: policies.source, check };
}

const OWN_ANSWER =
  "This is the gateway's own answer to a service, which only that service can check. The identity provider's Response is the one posted to consume-assertion.";
const REDIRECTED: Problem = {
  code: 'binding-unsupported',
  message: 'A Response must come by the HTTP-POST binding.',
  advice: ["Have the identity provider load the gateway's metadata again."],
};

function advised(problem: Problem, advice: string): Problem {
  return { ...problem, advice: [...problem.advice, advice] };
}

/** The checks will name what stopped this. */
function unlessRefused<T>(step: () => T): T | null {
  try {
    return step();
  } catch (error) {
    if (error instanceof SamlError) return null;
    throw error;
  }
}
