export type TokenState = 'registered' | 'self-asserted' | 'vetted' | 'revoked';

/** What a maker vouched for in a WebAuthn key. It is the same for every key of a model, so it identifies nobody. */
export interface Attestation {
  /** The ids of the policy's roots that it chained to when it was registered. */
  readonly roots: readonly string[];
  readonly aaguid: string;
  /** The key is not eligible for backup. */
  readonly deviceBound: boolean;
}

export interface Token {
  readonly id: string;
  readonly type: string;
  readonly institution: string;
  readonly state: TokenState;
  readonly registeredAt: number;
  readonly attestation?: Attestation;
}

/** What the log says about one subject. */
export interface Assurance {
  /** The number of events that count in the subject's stream. */
  readonly version: number;
  /** The id of the last of them. */
  readonly head: string | null;
  /** Revoked tokens stay, so that nothing can bring one back. */
  readonly tokens: readonly Token[];
}

export const NOBODY: Assurance = { version: 0, head: null, tokens: [] };

/** A change to a subject's tokens. */
export type Fact =
  | {
      readonly type: 'TokenRegistered';
      readonly tokenId: string;
      readonly tokenType: string;
      readonly institution: string;
      readonly attestation?: Attestation | null;
    }
  | { readonly type: 'TokenSelfAsserted' | 'TokenVetted' | 'TokenRevoked'; readonly tokenId: string };

export interface StreamPosition {
  readonly id: string;
  readonly time: number;
  readonly version: number;
  /** The id of the event that its writer saw last in this stream. */
  readonly follows: string | null;
}

/**
 * The fold. The log has no conditional append, so the first event at a version wins here instead. A loser's later
 * events lose with it, because they follow an event that does not count. A loser leaves `user` itself.
 */
export function evolve(user: Assurance, event: Fact & StreamPosition): Assurance {
  if (event.version !== user.version + 1 || event.follows !== user.head) return user;
  return { version: event.version, head: event.id, tokens: tokensAfter(user.tokens, event) };
}

export function liveTokens(user: Assurance): readonly Token[] {
  return user.tokens.filter((token) => token.state !== 'revoked');
}

function tokensAfter(tokens: readonly Token[], event: Fact & StreamPosition): readonly Token[] {
  const move = (from: readonly TokenState[], state: TokenState): readonly Token[] =>
    tokens.map((token) => (token.id === event.tokenId && from.includes(token.state) ? { ...token, state } : token));

  switch (event.type) {
    case 'TokenRegistered': {
      if (tokens.some((token) => token.id === event.tokenId)) return tokens;
      const { tokenId: id, tokenType: type, institution, time: registeredAt, attestation } = event;
      return [
        ...tokens,
        { id, type, institution, state: 'registered', registeredAt, ...(attestation && { attestation }) },
      ];
    }
    case 'TokenSelfAsserted':
      return move(['registered'], 'self-asserted');
    case 'TokenVetted':
      return move(['registered', 'self-asserted'], 'vetted');
    case 'TokenRevoked':
      return move(['registered', 'self-asserted', 'vetted'], 'revoked');
  }
}
