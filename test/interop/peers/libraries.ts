import { join } from 'node:path';
import { KEYS, ROOT } from '../../support/index.ts';
import type { Peer, Setup } from './peer.ts';

const APPS = join(ROOT, 'test/interop/apps');

function install({ host, guide, stileMetadata }: Setup, module: string, addEncryption: boolean): void {
  host.write('/etc/app/stile.xml', stileMetadata);
  host.writeKey(KEYS.sp, '/etc/app/sp.key', '/etc/app/sp.crt');
  host.write(`/app/${module}`, guide.snippet(module) + (addEncryption ? guide.snippet('encryption') : ''));
}

function startPython({ host }: Setup): Promise<void> {
  // By its path, since another Python would not see Debian's packages.
  return host.serve('/usr/bin/python3', ['-B', '-s', join(APPS, 'app.py'), String(host.port)], {
    PYTHONPATH: host.path('/app'),
    TMPDIR: host.folder('/tmp'),
  });
}

export const pysaml2: Peer = {
  name: 'pysaml2',
  packages: ['python3-pysaml2'],
  metadata: { 'pysaml2.xml': '/metadata' },
  start(setup) {
    install(setup, 'stile_sp.py', false);
    return startPython(setup);
  },
};

export const python3Saml: Peer = {
  name: 'python3-saml',
  packages: ['python3-onelogin-saml2'],
  metadata: { 'python3-saml.xml': '/metadata' },
  start(setup) {
    install(setup, 'stile_sp.py', setup.encrypt);
    return startPython(setup);
  },
};

export const rubySaml: Peer = {
  name: 'ruby-saml',
  packages: ['ruby-saml', 'ruby-webrick'],
  metadata: { 'ruby-saml.xml': '/metadata' },
  start(setup) {
    const { host } = setup;
    install(setup, 'stile_sp.rb', setup.encrypt);
    return host.serve('/usr/bin/ruby', ['-I', host.path('/app'), join(APPS, 'app.rb'), String(host.port)], {
      TMPDIR: host.folder('/tmp'),
      HOME: host.root,
    });
  },
};
