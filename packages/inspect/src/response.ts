import { loadKeyPairs } from '@stile/keys';
import {
  explainResponseRefusal,
  NAME_ID_FORMAT,
  readUpstreamResponse,
  SamlError,
  type Status,
  type UpstreamAssertion,
} from '@stile/saml';
import type { InspectDependencies } from './dependencies.ts';
import type { Verdict } from './verdict.ts';

const UNCHECKED = 'Not checked: that its login is still open, that it is unused, and that the same browser posts it.';

/** The checks of the assertion consumer route that need no session. */
export async function checkResponse(base64: string, dependencies: InspectDependencies, now: number): Promise<Verdict> {
  const { settings, front } = dependencies;
  const decryptionKeys = loadKeyPairs(settings.keys, 'encryption').all.map(({ privateKey }) => privateKey);
  const expected = front.expectedResponse(settings, front.loadUpstream(settings), decryptionKeys, now);
  try {
    const response = await readUpstreamResponse(base64, expected);
    return response.kind === 'failure' ? readFailure(response.status) : readUser(response.assertion, dependencies);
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

function readUser(assertion: UpstreamAssertion, { settings: { upstream }, front }: InspectDependencies): Verdict {
  const { attributes, nameId, classRef } = assertion;
  const read = { class: classRef, attributes: attributes.map(({ name }) => name) };
  const notes = [UNCHECKED];
  try {
    const { subjectName, byAttribute, institution } = front.identifyUser(assertion, upstream);
    if (!byAttribute && nameId?.format === NAME_ID_FORMAT.transient) {
      notes.push(
        'The user is named by a transient NameID, so no token will ever be found. See upstream.subjectAttributes.',
      );
    }
    if (institution === null) notes.push('No institution is named, so no rule for an institution applies.');
    return { read: { subject: subjectName, institution: institution ?? undefined, ...read }, notes };
  } catch (error) {
    if (!(error instanceof SamlError)) throw error;
    const sources = [...upstream.subjectAttributes, 'the NameID'].join(', else ');
    const advice = error.code === 'subject-empty' ? [`The user is read from ${sources}.`] : [];
    return { problem: { code: error.code, message: error.message, advice }, read, notes };
  }
}
