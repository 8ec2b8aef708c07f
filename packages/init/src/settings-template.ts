import { isIP } from 'node:net';

/** Stile speaks plain HTTP. An https URL is therefore a proxy's, and so is its port. */
function listenAddress(baseUrl: string): string {
  const { protocol, hostname, port } = new URL(baseUrl);
  if (protocol === 'https:') return '{ host: 127.0.0.1, port: 8080 }';
  const host = hostname === '[::1]' ? '"::1"' : isIP(hostname) === 0 ? '127.0.0.1' : hostname;
  return `{ host: ${host}, port: ${port || 80} }`;
}

export function settingsTemplate(baseUrl: string): string {
  return `# Stile's settings. docs/reference/configuration.md lists them all.
# Paths are relative to this file. A variable overrides each setting: listen.port is STILE_LISTEN_PORT.

# Where browsers reach the gateway. Its entity ID is this URL plus /authentication/metadata.
baseUrl: ${baseUrl}

# Where the gateway listens, in plain HTTP. For https, put a proxy in front that ends TLS.
listen: ${listenAddress(baseUrl)}

# Self-service, the vetting desk and the admin API. For passkeys, put it under the same domain as the gateway.
# registry: { baseUrl: https://tokens.example.org, listen: { host: 127.0.0.1, port: 8081 } }
# Mails users about each change to their tokens.
# smtp: { url: smtp://mail.example.org:587, from: tokens@example.org }

# Codes by text message, and YubiKeys. Each type is off until it is set here.
# sms: { carrier: spryng, sender: Example, apiKeyFile: ./spryng.key }
# yubico: { clientId: 12345, apiKeyFile: ./yubico.key }

# Serves /livez, /readyz and /metrics. Keep it off the internet.
# ops: { host: 127.0.0.1, port: 9464 }

# Back this folder up: without subject.key and personal.key, the stored tokens are of no use.
keys: ./keys

# Who may use the gateway. After a change, run: stile policy apply
policy: ./policy.yaml

# The identity provider that checks the first factor. Save its metadata under this name.
upstream:
  metadata: ./idp.xml

# One process, with its event log in this folder.
data: ./data
# For a cluster, remove data and set both of these:
# kafka: { brokers: [127.0.0.1:9092] }
# redis: { url: redis://127.0.0.1:6379 }

# Linked from error pages.
# supportUrl: https://help.example.org
`;
}
