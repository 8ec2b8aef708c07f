import { randomBytes } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { Host } from '../../interop/host.ts';
import { IDP_METADATA } from '../../support/identity-provider.ts';
import type { Key } from '../../support/keys.ts';
import { ATTRIBUTE, BINDING, SIGNATURE_METHOD, URI_NAME_FORMAT } from '../../support/names.ts';
import { run, succeed } from '../../support/processes.ts';
import { SHA256 } from '../driver/messages.ts';
import { type Contender, SERVICE } from './broker.ts';
import { answers, cached, peerBroker, withHost } from './peer.ts';

const VERSION = '8.6.0';
const REQUIREMENTS = [`satosa==${VERSION}`, 'pysaml2==7.5.5', 'gunicorn==27.0.1'];
const PACKAGES = ['xmlsec1', 'python3-venv'];
/** What gunicorn's documentation advises. */
const WORKERS = 2 * availableParallelism() + 1;

const install = (): Promise<string> =>
  cached(`satosa-${VERSION}`, async (draft) => {
    await succeed(run('python3', ['-m', 'venv', draft]));
    await succeed(run(join(draft, 'bin/python'), ['-m', 'pip', 'install', '--quiet', ...REQUIREMENTS]));
  });

/** Gives the path of proxy_conf.yaml. */
function configure(host: Host, url: string, key: Key): string {
  host.writeKey(key, '/proxy.key', '/proxy.crt');
  const { mail, displayName, affiliation, institution } = ATTRIBUTE;
  const names = { mail, displayName, affiliation, institution };
  const byUri = Object.fromEntries(Object.entries(names).map(([name, uri]) => [uri, name]));
  const map = { identifier: URI_NAME_FORMAT, fro: byUri, to: names };
  host.write('/maps/bench.py', `MAP = ${JSON.stringify(map)}`);

  const algorithms = { signing_algorithm: SIGNATURE_METHOD['rsa-sha256'], digest_algorithm: SHA256 };
  const entity = (entityid: string, file: string, metadata: string, service: object): object => ({
    entityid,
    service,
    key_file: host.path('/proxy.key'),
    cert_file: host.path('/proxy.crt'),
    attribute_map_dir: host.path('/maps'),
    metadata: { local: [host.write(file, metadata)] },
  });
  const sp = {
    ...algorithms,
    // As in SATOSA's own example. Its workers do not share their lists of open requests.
    allow_unsolicited: true,
    authn_requests_signed: true,
    want_response_signed: true,
    want_assertions_signed: true,
    endpoints: { assertion_consumer_service: [[`${url}/back/acs/post`, BINDING.post]] },
  };
  const policy = { name_form: URI_NAME_FORMAT, sign_response: true, sign_assertion: true };
  const idp = { ...algorithms, endpoints: { single_sign_on_service: [] }, policy: { default: policy } };
  const backend = { entityid_endpoint: true, sp_config: entity(`${url}/back/sp`, '/idp.xml', IDP_METADATA, { sp }) };
  const frontend = {
    idp_config: entity(`${url}/front/idp`, '/sp.xml', SERVICE.metadata, { idp }),
    endpoints: { single_sign_on_service: { [BINDING.redirect]: 'sso/redirect' } },
  };
  const configuration = {
    BASE: url,
    COOKIE_STATE_NAME: 'SATOSA_STATE',
    CONTEXT_STATE_DELETE: true,
    STATE_ENCRYPTION_KEY: randomBytes(16).toString('hex'),
    INTERNAL_ATTRIBUTES: { attributes: Object.fromEntries(Object.keys(names).map((name) => [name, { saml: [name] }])) },
    BACKEND_MODULES: [{ module: 'satosa.backends.saml2.SAMLBackend', name: 'back', config: backend }],
    FRONTEND_MODULES: [{ module: 'satosa.frontends.saml2.SAMLFrontend', name: 'front', config: frontend }],
    MICRO_SERVICES: [],
    LOGGING: {
      version: 1,
      handlers: { err: { class: 'logging.StreamHandler' } },
      root: { level: 'ERROR', handlers: ['err'] },
    },
  };
  return host.write('/proxy_conf.yaml', JSON.stringify(configuration));
}

/** A SAML frontend and a SAML backend without micro-services, under gunicorn. */
export const satosa: Contender = async (keys, use) => {
  for (const key of keys) {
    await withHost(PACKAGES, async (host, url) => {
      const python = join(await install(), 'bin/python');
      const flags = [`--bind=127.0.0.1:${host.port}`, `--workers=${WORKERS}`, '--preload', '--no-control-socket'];
      const env = { SATOSA_CONFIG: configure(host, url, key) };
      const gunicorn = host.start(python, ['-m', 'gunicorn', ...flags, 'satosa.wsgi:app'], env);
      await gunicorn.until('SATOSA answered', () => answers(`${url}/back/sp`));
      const addresses = {
        entityId: `${url}/front/idp`,
        audience: `${url}/back/sp`,
        ssoUrl: `${url}/back/sso/redirect`,
        acsUrl: `${url}/back/acs/post`,
      };
      await use(peerBroker(addresses, key, { gunicorn: gunicorn.pid }));
    });
  }
  return VERSION;
};
