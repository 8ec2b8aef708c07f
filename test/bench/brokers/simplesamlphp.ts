import { randomBytes } from 'node:crypto';
import { chmodSync, readdirSync } from 'node:fs';
import type { Host } from '../../interop/host.ts';
import { IDP } from '../../support/identity-provider.ts';
import { KEYS, type Key } from '../../support/keys.ts';
import { URI_NAME_FORMAT } from '../../support/names.ts';
import { run, succeed } from '../../support/processes.ts';
import { type Contender, SERVICE } from './broker.ts';
import { answers, base64Of, peerBroker, withHost } from './peer.ts';

const PACKAGES = ['simplesamlphp', 'apache2-bin', 'php-xml', 'php-mbstring'];
const CONFIG = '/etc/simplesamlphp';
const MODULES = '/usr/lib/apache2/modules';

/** Metadata is in PHP files, which opcache keeps compiled. */
function configure(host: Host, url: string, key: Key): void {
  const state = host.folder('/state');
  // Started by root, Apache serves as www-data.
  chmodSync(state, 0o1777);
  host.writeKey(key, `${CONFIG}/cert/proxy.key`, `${CONFIG}/cert/proxy.crt`);
  const ownKey = `'privatekey' => 'proxy.key', 'certificate' => 'proxy.crt'`;
  const files = {
    config: `$config = [
      'baseurlpath' => '${url}/', 'certdir' => '${CONFIG}/cert/', 'metadatadir' => '${CONFIG}/metadata/',
      'tempdir' => '${state}', 'session.phpsession.savepath' => '${state}', 'session.cookie.secure' => false,
      'secretsalt' => '${randomBytes(16).toString('hex')}', 'timezone' => 'UTC', 'admin.checkforupdates' => false,
      'logging.handler' => 'errorlog', 'logging.level' => SimpleSAML\\Logger::NOTICE, 'enable.saml20-idp' => true];`,
    authsources: `$config = ['upstream' => [
      'saml:SP', 'entityID' => '${url}/sp', 'idp' => '${IDP.entityId}', 'sign.authnrequest' => true, ${ownKey}]];`,
    'metadata/saml20-idp-hosted': `$metadata['${url}/idp'] = [
      'host' => '__DEFAULT__', 'auth' => 'upstream', 'validate.authnrequest' => true, ${ownKey},
      'saml20.sign.response' => true, 'saml20.sign.assertion' => true, 'attributes.NameFormat' => '${URI_NAME_FORMAT}'];`,
    'metadata/saml20-idp-remote': `$metadata['${IDP.entityId}'] = [
      'SingleSignOnService' => '${IDP.ssoUrl}', 'certData' => '${base64Of(KEYS.idp)}'];`,
    'metadata/saml20-sp-remote': `$metadata['${SERVICE.entityId}'] = [
      'AssertionConsumerService' => '${SERVICE.acsUrl}', 'certData' => '${base64Of(KEYS.sp)}'];`,
  };
  for (const [name, code] of Object.entries(files)) host.write(`${CONFIG}/${name}.php`, `<?php\n${code}`);
}

/** Keeps a worker for each client, so that none is forked while the clocks run. */
function apacheConfiguration(host: Host): string {
  const php = readdirSync(MODULES).find((name) => name.startsWith('libphp'));
  if (php === undefined) throw new Error('Install the Debian package libapache2-mod-php.');
  const opcache = host.write('/www-check/opcache.php', `<?php if (opcache_get_status(false)) echo 'on';`);
  return `LoadModule mpm_prefork_module ${MODULES}/mod_mpm_prefork.so
LoadModule authz_core_module ${MODULES}/mod_authz_core.so
LoadModule alias_module ${MODULES}/mod_alias.so
LoadModule php_module ${MODULES}/${php}
ServerRoot "${host.root}"
DefaultRuntimeDir "${host.folder('/run')}"
PidFile run/apache.pid
ErrorLog "${host.path('/run/error.log')}"
User www-data
Group www-data
Listen 127.0.0.1:${host.port}
ServerName 127.0.0.1
StartServers 40
MaxSpareServers 150
MaxKeepAliveRequests 0
KeepAliveTimeout 60
DocumentRoot /usr/share/simplesamlphp/www
Alias /opcache.php "${opcache}"
php_admin_flag opcache.validate_timestamps off
php_admin_value opcache.file_update_protection 0
<FilesMatch "\\.php$">
  SetHandler application/x-httpd-php
</FilesMatch>`;
}

/** Debian's package as a proxy: a hosted IdP whose source is an SP, under Apache with mod_php and opcache. */
export const simpleSamlPhp: Contender = async (keys, use) => {
  for (const key of keys) {
    await withHost(PACKAGES, async (host, url) => {
      configure(host, url, key);
      const args = ['-f', host.write('/apache2.conf', apacheConfiguration(host)), '-DFOREGROUND'];
      const apache = host.start('/usr/sbin/apache2', args, { SIMPLESAMLPHP_CONFIG_DIR: host.path(CONFIG) });
      await apache.until('PHP answered with opcache on', () => answers(`${url}/opcache.php`), 20_000);
      const addresses = {
        entityId: `${url}/idp`,
        audience: `${url}/sp`,
        ssoUrl: `${url}/saml2/idp/SSOService.php`,
        acsUrl: `${url}/module.php/saml/sp/saml2-acs.php/upstream`,
      };
      await use(peerBroker(addresses, key, { Apache: apache.pid }));
    });
  }
  return succeed(run('dpkg-query', ['--show', `--showformat=\${source:Upstream-Version}`, 'simplesamlphp']));
};
