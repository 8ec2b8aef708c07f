import { KEYS, type User } from '../../support/index.ts';
import { Guide } from '../guide.ts';
import { Host } from '../host.ts';
import { CONFIG, PACKAGES, php, startSimpleSamlPhp } from './simplesamlphp.ts';

export const IDP_ORIGIN = 'https://idp.example.net';
export const IDP_PASSWORD = 'only-for-tests';

/** SimpleSAMLphp as the IdP, set up as docs/guides/connecting-the-idp.md says. */
export class Upstream {
  readonly guide = new Guide('connecting-the-idp');
  readonly host: Host;

  static async create(): Promise<Upstream> {
    return new Upstream(await Host.create(IDP_ORIGIN, PACKAGES));
  }

  private constructor(host: Host) {
    this.host = host;
  }

  /** Gives its metadata. */
  async start(users: readonly User[]): Promise<string> {
    const accounts = users.map(
      ({ uid, mail, institution }) =>
        `'${uid}:${IDP_PASSWORD}' => ['eduPersonPrincipalName' => '${mail}', 'schacHomeOrganization' => '${institution}']`,
    );
    this.host.write(`${CONFIG}/authsources.php`, php(`$config = ['users' => ['exampleauth:UserPass', ${accounts}]];`));
    this.host.writeKey(KEYS.idp, `${CONFIG}/cert/idp.key`, `${CONFIG}/cert/idp.crt`);
    // Stile has no metadata to give until it has the IdP's.
    this.trust('<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata"/>');
    this.configure();
    await startSimpleSamlPhp(this.host, this.guide);
    return this.host.download('/simplesaml/saml2/idp/metadata.php');
  }

  trust(stileMetadata: string): void {
    this.host.write(`${CONFIG}/stile.xml`, stileMetadata);
  }

  /** Holds from its next request on. */
  configure(edit = (snippet: string) => snippet): void {
    this.host.write(`${CONFIG}/metadata/saml20-idp-hosted.php`, php(edit(this.guide.snippet('saml20-idp-hosted.php'))));
  }
}
