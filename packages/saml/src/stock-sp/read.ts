// Reads a Response as an SP does that runs samlify with its default settings.
import { decodePost, responseBounds } from '../bindings/post.ts';
import { quote, SamlError } from '../errors.ts';
import type { Clock } from '../message.ts';
import { BINDING, NS, STATUS } from '../names.ts';
import { isSigned } from '../signature/verify.ts';
import type { Limits } from '../types.ts';
import { parseXml } from '../xml/parse.ts';
import { children } from '../xml/tree.ts';
import { tokenAttribute } from '../xml/values.ts';
import { loadSamlify } from './load.ts';

export interface StockSp extends Clock {
  readonly entityId: string;
  readonly acsUrl: string;
  /** The gateway's metadata, which is all that this SP knows of it. */
  readonly idpMetadata: string;
  readonly limits: Limits;
  /** A tighter bound on the number of nodes than `limits` gives. */
  readonly maxNodes?: number;
}

export type StockSpReading =
  | {
      readonly kind: 'success';
      readonly inResponseTo: string | undefined;
      readonly nameId: string | undefined;
      readonly attributes: ReadonlyMap<string, readonly string[]>;
    }
  | { readonly kind: 'failure' }
  /** Without the SP's private key, only the schema and the Response's own signature can be checked. */
  | { readonly kind: 'encrypted' };

/** Throws if Stile's limits or samlify refuse the posted SAMLResponse field. */
export async function readAsStockSp(base64: string, sp: StockSp): Promise<StockSpReading> {
  // samlify has no limits of its own. It gets the very text that passed Stile's, whatever encoding that came in.
  const xml = decodePost(base64, sp.limits);
  const response = parseXml(xml, { ...responseBounds(sp.limits), ...(sp.maxNodes && { maxNodes: sp.maxNodes }) });
  const [status] = children(children(response, NS.protocol, 'Status')[0], NS.protocol, 'StatusCode');
  const isFailure = tokenAttribute(status, 'Value') !== STATUS.success;
  const isEncrypted = children(response, NS.assertion, 'EncryptedAssertion').length > 0;

  const { IdentityProvider, SamlLib, ServiceProvider } = await loadSamlify();
  try {
    const idp = IdentityProvider({ metadata: sp.idpMetadata });
    if (typeof idp.entityMeta.getSingleSignOnService('redirect') !== 'string') {
      throw new Error('The metadata has no SingleSignOnService for HTTP-Redirect');
    }
    if (isFailure || isEncrypted) {
      // parseLoginResponse would throw before it looked at the signature.
      await SamlLib.isValidXml(xml);
      const [isVerified] = SamlLib.verifySignature(xml, { metadata: idp.entityMeta });
      if (!isVerified && (isFailure || isSigned(response))) throw new Error('FAILED_TO_VERIFY_SIGNATURE');
      return { kind: isFailure ? 'failure' : 'encrypted' };
    }

    // samlify reads the system clock, so another `now` is expressed as drift.
    const offset = Date.now() - sp.now;
    const { extract } = await ServiceProvider({
      entityID: sp.entityId,
      assertionConsumerService: [{ Binding: BINDING.post, Location: sp.acsUrl }],
      clockDrifts: [offset - sp.clockSkewMs, offset + sp.clockSkewMs],
    }).parseLoginResponse(idp, 'post', { body: { SAMLResponse: Buffer.from(xml).toString('base64') } });
    return {
      kind: 'success',
      inResponseTo: extract.response?.inResponseTo?.toString(),
      nameId: extract.nameID,
      attributes: new Map(Object.entries(extract.attributes ?? {}).map(([name, values]) => [name, [values].flat()])),
    };
  } catch (cause) {
    throw new SamlError(
      'stock-sp-refused',
      `samlify refuses the Response: ${quote(cause instanceof Error ? cause.message.trim() : String(cause))}. An SP that is built on it would too. Look this code up in the troubleshooting page.`,
    );
  }
}
