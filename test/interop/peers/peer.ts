import type { Guide } from '../guide.ts';
import type { Host } from '../host.ts';

export interface Setup {
  readonly host: Host;
  readonly guide: Guide;
  readonly stileMetadata: string;
  readonly encrypt: boolean;
}

/**
 * Third-party SP software, set up as docs/guides/saml-products/NAME.md says, at https://NAME.example.com. Its /account/ takes any
 * login and its /grades/ needs level 2. Both say "Welcome USER at LEVEL".
 */
export interface Peer {
  readonly name: string;
  readonly packages: readonly string[];
  /** The paths that serve its metadata, by the file names that its guide's policy uses. */
  readonly metadata: Readonly<Record<string, string>>;
  /** It keeps the level from the application, so its pages name only the user. */
  readonly hidesLevel?: boolean;
  start(setup: Setup): Promise<void>;
}
