import { loadUpstream } from '@stile/protocol-front';
import { addressesOf, loadKeyPairs, type Settings } from '@stile/runtime';
import {
  type AttributeValue,
  type ExpectedResponse,
  explainResponseRefusal,
  NAME_ID_FORMAT,
  readUpstreamResponse,
  SamlError,
  type Status,
  type UpstreamAssertion,
} from '@stile/saml';
import type { Problem, Verdict } from './verdict.ts';

const LONGEST_INSTITUTION = 255;
const UNCHECKED = 'Not checked: that its login is still open, that it is unused, and that the same browser posts it.';

/** The checks of the assertion consumer route that need no session. */
export async function checkResponse(base64: string, settings: Settings, now: number): Promise<Verdict> {
  const { entityId: issuer, keys } = loadUpstream(settings);
  const { entityId: audience, acsUrl } = addressesOf(settings);
  const expected: ExpectedResponse = {
    issuer,
    keys,
    audience,
    acsUrl,
    decryptionKeys: loadKeyPairs(settings.keys, 'encryption').all.map(({ privateKey }) => privateKey),
    acceptUnsignedFailures: settings.upstream.acceptUnsignedFailures,
    now,
    clockSkewMs: settings.timing.clockSkew,
    limits: settings.limits,
  };
  try {
    const response = await readUpstreamResponse(base64, expected);
    return response.kind === 'failure' ? readFailure(response.status) : readUser(response.assertion, settings);
  } catch (error) {
    if (!(error instanceof SamlError)) throw error;
    const advice = await explainResponseRefusal(error, base64, expected);
    return { problem: { code: error.code, message: error.message, advice } };
  }
}

function readFailure({ code, subCode, message }: Status): Verdict {
  return {
    read: { status: subCode === undefined ? [code] : [code, subCode], statusMessage: message },
    notes: ["The identity provider reports a failure, which the service is told. The cause is in that provider's log."],
  };
}

function readUser({ attributes, nameId, classRef }: UpstreamAssertion, { upstream }: Settings): Verdict {
  const first = (names: readonly string[]): AttributeValue | undefined => {
    const found = names.flatMap((wanted) => attributes.filter(({ name }) => name === wanted));
    return found.length === 0 ? undefined : (found.flatMap(({ values }) => values)[0] ?? { text: '' });
  };
  const named = first(upstream.subjectAttributes);
  const subject = named?.text ?? nameId?.value ?? '';
  const institution = first(upstream.institutionAttributes)?.text.trim().toLowerCase() || undefined;
  const notes = [UNCHECKED];
  if (named === undefined && nameId?.format === NAME_ID_FORMAT.transient) {
    notes.push(
      'The user is named by a transient NameID, so no token will ever be found. See upstream.subjectAttributes.',
    );
  }
  if (institution === undefined) notes.push('No institution is named, so no rule for an institution applies.');
  return {
    problem: problemWith(subject, institution, upstream),
    read: { subject, institution, class: classRef, attributes: attributes.map(({ name }) => name) },
    notes,
  };
}

function problemWith(subject: string, institution = '', upstream: Settings['upstream']): Problem | undefined {
  if (subject.trim() === '') {
    const sources = [...upstream.subjectAttributes, 'the NameID'].join(', else ');
    return {
      code: 'subject-empty',
      message: 'The assertion names no user. Check what the identity provider releases.',
      advice: [`The user is read from ${sources}.`],
    };
  }
  if (institution.length <= LONGEST_INSTITUTION) return undefined;
  const message = `The institution is longer than ${LONGEST_INSTITUTION} characters. Check what the identity provider releases.`;
  return { code: 'institution-invalid', message, advice: [] };
}
