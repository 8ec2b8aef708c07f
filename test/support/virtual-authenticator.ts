import type { Page } from 'playwright-core';
import type { Authenticator } from './authenticator.ts';

/** As DevTools gives it. */
interface Credential {
  readonly credentialId: string;
  readonly isResidentCredential: boolean;
  readonly privateKey: string;
  readonly signCount: number;
}

export interface VirtualAuthenticator {
  /** Hands it the passkey of a software authenticator, which may be an attested one. */
  adopt(authenticator: Authenticator, rpId: string): Promise<void>;
  /** Puts its passkeys, with their counters, in another tab's, as when someone takes their key to a desk. */
  handTo(other: VirtualAuthenticator): Promise<void>;
  receive(credential: Credential): Promise<void>;
}

/** Plugs a security key into this tab, whose user touches it at once. Chromium attests it with no root. */
export async function plugInAuthenticator(page: Page): Promise<VirtualAuthenticator> {
  const devTools = await page.context().newCDPSession(page);
  await devTools.send('WebAuthn.enable');
  const { authenticatorId } = await devTools.send('WebAuthn.addVirtualAuthenticator', {
    options: {
      protocol: 'ctap2',
      transport: 'usb',
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
    },
  });
  return {
    async handTo(other) {
      const { credentials } = await devTools.send('WebAuthn.getCredentials', { authenticatorId });
      for (const credential of credentials) await other.receive(credential);
    },
    async receive(credential) {
      const { credentials } = await devTools.send('WebAuthn.getCredentials', { authenticatorId });
      const { credentialId } = credential;
      if (credentials.some((held) => held.credentialId === credentialId)) {
        await devTools.send('WebAuthn.removeCredential', { authenticatorId, credentialId });
      }
      await devTools.send('WebAuthn.addCredential', {
        authenticatorId,
        credential: { rpId: 'localhost', ...credential },
      });
    },
    async adopt({ id, privateKey, counter }, rpId) {
      const credential = {
        credentialId: id.toString('base64'),
        privateKey: privateKey.export({ type: 'pkcs8', format: 'der' }).toString('base64'),
        isResidentCredential: false,
        rpId,
        signCount: counter,
      };
      await devTools.send('WebAuthn.addCredential', { authenticatorId, credential });
    },
  };
}
