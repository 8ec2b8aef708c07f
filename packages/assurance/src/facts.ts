// What the fold reads of the events in a subject's stream. The events themselves say more: who, how and why.
import type { Attestation, Role } from './view.ts';

export type TokenFact =
  | {
      readonly type: 'TokenRegistered';
      readonly tokenId: string;
      readonly tokenType: string;
      readonly institution: string;
      readonly attestation?: Attestation | null;
      readonly codeExpiresAt?: number | null;
      readonly counter?: number | null;
    }
  | { readonly type: 'VettingRequested'; readonly tokenId: string; readonly codeExpiresAt: number }
  | { readonly type: 'TokenVetted'; readonly tokenId: string; readonly counter?: number | null }
  | {
      readonly type: 'TokenSelfAsserted' | 'TokenRenamed' | 'TokenSuspended' | 'TokenUnlocked' | 'TokenRevoked';
      readonly tokenId: string;
    };

export type SubjectFact =
  | { readonly type: 'RecoveryCodesIssued'; readonly setId: string; readonly count: number }
  | { readonly type: 'RecoveryCodeUsed'; readonly setId: string; readonly index: number }
  | { readonly type: 'RoleGranted'; readonly institution: string; readonly role: Role }
  | { readonly type: 'RoleWithdrawn'; readonly institution: string }
  | {
      readonly type: 'CredentialIssued';
      readonly credentialId: string;
      readonly name: string;
      readonly scopes: readonly string[];
      readonly institutions: readonly string[];
      readonly level: number;
      readonly expiresAt: number | null;
    }
  | { readonly type: 'StreamReset'; readonly tokenIds: readonly string[] }
  | { readonly type: 'RecoveryCodesRevoked' | 'CredentialRevoked' | 'DetailsChanged' | 'SubjectForgotten' };

/** A change to a subject. */
export type Fact = TokenFact | SubjectFact;

export interface StreamPosition {
  readonly id: string;
  readonly time: number;
  readonly version: number;
  /** The id of the event that its writer saw last in this stream. */
  readonly follows: string | null;
}
