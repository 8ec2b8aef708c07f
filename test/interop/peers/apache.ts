import type { Host } from '../host.ts';

const MODULES = ['mpm_prefork', 'authn_core', 'authz_core', 'authz_user', 'dir', 'include'];

export const loadModule = (name: string, file: string) => `LoadModule ${name} /usr/lib/apache2/modules/${file}.so`;

export const variable = (name: string) => `<!--#echo var="${name}" -->`;

export interface ApacheSite {
  readonly configuration: readonly string[];
  /** The protected pages' text, with server-side includes. */
  readonly page: string;
  readonly env?: Record<string, string>;
}

export async function startApache(host: Host, { configuration, page, env }: ApacheSite): Promise<void> {
  for (const name of ['account', 'grades']) host.write(`/www/${name}/index.html`, page);
  const lines = [
    ...MODULES.map((name) => loadModule(`${name}_module`, `mod_${name}`)),
    `ServerRoot "${host.root}"`,
    `DefaultRuntimeDir "${host.folder('/run')}"`,
    'PidFile run/apache.pid',
    'ErrorLog "|/bin/cat"',
    'User www-data',
    'Group www-data',
    `Listen 127.0.0.1:${host.port}`,
    // TLS ends in front of it.
    `ServerName ${host.origin}:443`,
    'UseCanonicalName On',
    'DocumentRoot www',
    `<Directory "${host.path('/www')}">`,
    'Options +Includes',
    'SetOutputFilter INCLUDES',
    'ForceType text/html',
    '</Directory>',
    ...configuration,
  ];
  const file = host.write('/etc/apache2/apache2.conf', lines.join('\n'));
  await host.serve('/usr/sbin/apache2', ['-f', file, '-DFOREGROUND'], env);
}
