import type { FirstFactor, ServiceProvider } from '@stile/assurance';
import { buildAddresses, type Settings } from '@stile/config';
import { pseudonymise, type Sealer } from '@stile/keys';
import type { UpstreamAssertion } from '@stile/saml';
import type { Identity, LoginRequest } from '@stile/sessions';
import { userIn } from '../checks.ts';
import { nameUser, requalify, TARGETED_ID } from './name-id.ts';

export interface Circumstances {
  readonly start: LoginRequest;
  readonly sp: ServiceProvider | undefined;
  readonly upstreamId: string;
  readonly settings: Pick<Settings, 'baseUrl' | 'upstream' | 'timing'>;
  readonly subjects: Sealer;
}

/** Splits an upstream assertion into what may enter the log, and what stays in the session. */
export function splitAssertion(
  assertion: UpstreamAssertion,
  { start, sp, upstreamId, settings, subjects }: Circumstances,
): { readonly firstFactor: FirstFactor; readonly identity: Identity } {
  const { subjectAttributes } = settings.upstream;
  const { subjectName, byAttribute, institution } = userIn(assertion, settings.upstream);
  const fromAttribute = byAttribute ? subjectName : undefined;

  const { nameIdPolicy: _ignored, ...withoutPolicy } = start;
  const attributes = assertion.attributes.filter(({ name }) => !subjectAttributes.includes(name));
  // A NameID must not release an address that the policy withholds from this SP.
  const released = attributes.filter(
    ({ name }) => TARGETED_ID.includes(name) || (sp?.attributes?.includes(name) ?? true),
  );
  const asked = { ...(sp?.nameIdPolicy === 'ignore' ? withoutPolicy : start), sp: start.request.sp };
  const { nameId, ...checks } = nameUser({ ...assertion, attributes: released }, fromAttribute, asked);

  const subject = pseudonymise(subjectName, subjects);
  const authorities = [...assertion.authenticatingAuthorities.filter((name) => name !== upstreamId), upstreamId];
  const { proxyRestriction: restriction, sessionNotOnOrAfter } = assertion;
  const audiences = restriction?.audiences ?? [];
  return {
    firstFactor: {
      subject,
      institution,
      instant: assertion.authnInstant,
      classRef: assertion.classRef ?? null,
      authorities,
      fresh: assertion.authnInstant >= start.time - settings.timing.clockSkew,
      ...checks,
      mayReissue: restriction?.count !== 0 && (audiences.length === 0 || audiences.includes(start.request.sp)),
    },
    identity: {
      subject,
      subjectName,
      nameId: requalify(nameId, buildAddresses(settings).entityId, sp?.nameIdQualifiers),
      attributes,
      authorities,
      ...(sessionNotOnOrAfter !== undefined && { sessionNotOnOrAfter }),
      ...(restriction && {
        proxyRestriction: { ...restriction, ...(restriction.count && { count: restriction.count - 1 }) },
      }),
    },
  };
}
