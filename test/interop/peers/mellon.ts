import { KEYS } from '../../support/index.ts';
import { loadModule, startApache, variable } from './apache.ts';
import type { Peer } from './peer.ts';

export const mellon: Peer = {
  name: 'mellon',
  packages: ['apache2-bin', 'libapache2-mod-auth-mellon'],
  metadata: { 'mellon-account.xml': '/account/mellon/metadata', 'mellon-grades.xml': '/grades/mellon/metadata' },
  hidesLevel: true,

  async start({ host, guide, stileMetadata }) {
    host.write('/etc/apache2/mellon/stile.xml', stileMetadata);
    host.writeKey(KEYS.sp, '/etc/apache2/mellon/sp.key', '/etc/apache2/mellon/sp.crt');
    await startApache(host, {
      configuration: [
        loadModule('auth_mellon_module', 'mod_auth_mellon'),
        `MellonLockFile "${host.path('/run/mellon.lock')}"`,
        guide.snippet('site.conf'),
      ],
      page: `Welcome ${variable('REMOTE_USER')}`,
    });
  },
};
