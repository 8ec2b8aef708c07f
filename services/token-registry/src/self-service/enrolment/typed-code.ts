// Adding a token whose codes are typed. Its first code proves that the user holds it.
import type { Credential, EnrolmentMethod, SharedSecret, TypedCodeFactor } from '@stile/factors';
import type { PortalRequest, PortalRoute } from '../../portal/portal-request.ts';
import { describeTypedCodeProblem } from '../../portal/typed-code.ts';
import { firstCodePage, sharedSecretPage } from '../pages/enrolment.ts';
import { accountName, enrolmentRoutes, holds, type Possession, proven, rejected, type Slot } from './common.ts';

type Method<Kind> = Extract<EnrolmentMethod, { kind: Kind }>;

async function verifyFirstCode(
  request: PortalRequest,
  factor: TypedCodeFactor,
  credential: Credential,
): Promise<Possession> {
  const { http } = request;
  const validator = http.site.clients.validators.get(factor.type);
  const verification = await factor.verify(credential, http.field('code'), Date.now(), { validator });
  return verification.result === 'matched'
    ? proven(credential, verification.counter)
    : rejected(describeTypedCodeProblem(factor, verification, http.frame.language));
}

function sharedSecretRoutes(factor: TypedCodeFactor, method: Method<'shared-secret'>): PortalRoute[] {
  const provision = (request: PortalRequest, { seed }: Slot): SharedSecret =>
    method.provision({
      issuer: new URL(request.http.site.settings.baseUrl).hostname,
      name: accountName(request),
      seed,
    });
  return enrolmentRoutes(factor, {
    page: (request, slot, view) => sharedSecretPage(request.shell, factor, view, provision(request, slot)),
    prove: (request, slot) => verifyFirstCode(request, factor, provision(request, slot).credential),
  });
}

function identifiedByCodeRoutes(factor: TypedCodeFactor, method: Method<'identified-by-code'>): PortalRoute[] {
  return enrolmentRoutes(factor, {
    page: (request, _slot, view) => firstCodePage(request.shell, factor, view),
    async prove(request) {
      const { problems } = factor.messages[request.http.frame.language];
      const identifier = method.identify(request.http.field('code'));
      if (identifier === undefined) return rejected(problems.malformed);
      if (holds(request, factor.type, identifier))
        return rejected(problems.duplicate ?? request.text.problems.duplicate);
      return verifyFirstCode(request, factor, { identifier });
    },
  });
}

export function typedCodeRoutes(factor: TypedCodeFactor): PortalRoute[] {
  const { enrolment } = factor;
  return enrolment.kind === 'shared-secret'
    ? sharedSecretRoutes(factor, enrolment)
    : identifiedByCodeRoutes(factor, enrolment);
}
