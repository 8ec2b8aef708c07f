export { type CredentialOptions, createCredential, listCredentials, revokeCredential } from './credentials.ts';
export { withAdminService, withRegistry } from './open-registry.ts';
export { exportPerson, forgetPerson } from './people.ts';
export { grantRole, listRoles, withdrawRole } from './roles.ts';
export { importTokens, listTokens, revokeTokens, suspendOrUnlockToken, vetToken } from './tokens.ts';
