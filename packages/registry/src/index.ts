export { AdminService, newNote, type OwnedToken } from './admin-service.ts';
export { inGroups, isSameSecret, readCode } from './codes.ts';
export { TOKEN_ACTIONS, type TokenAction, vetToken } from './commands/administration.ts';
export type { Command, SubjectAggregate } from './commands/command.ts';
export { belongsTo, forget } from './commands/erasure.ts';
export { importTokens } from './commands/import.ts';
export { CommandRejected, REJECTIONS, type RejectionCode, refuseIf } from './commands/rejection.ts';
export { GRANTABLE_ROLES } from './commands/roles.ts';
export {
  activateByToken,
  changeDetails,
  checkCanActivate,
  checkCanAdd,
  checkCanChange,
  checkTokenType,
  type NewToken,
  type Owner,
  ownToken,
  registerToken,
  renameToken,
  renewRecoveryCodes,
  requestVetting,
  revokeOwnToken,
  selfAssert,
  spendRecoveryCode,
} from './commands/self-service.ts';
export { Credentials } from './credentials.ts';
export { inputSchemas, LONGEST, tidy } from './input-validation.ts';
export { checkSmtp, Mailer } from './mail/mailer.ts';
export { composeNotice, type Notifier } from './mail/notice.ts';
export type { Messages } from './messages/en.ts';
export { actorText, eventText, institutionText, kindText, roleText, TEXT, type TokenKind } from './messages/index.ts';
export { type AdministratorPlan, planAdministrators } from './migration/administrators.ts';
export { isMigrated } from './migration/ids.ts';
export { planLetterCase } from './migration/letter-case.ts';
export { loadPopulation, NO_ONE, type Population } from './migration/population.ts';
export { type ExportedToken, planTokens, type TokenPlan } from './migration/tokens.ts';
export { type ApiScope, type Caller, type Login, OPERATOR, predatesErasure, SCOPES } from './permissions.ts';
export { exportPerson, exportSchema } from './queries/export.ts';
export { findLeftovers, IN_FLIGHT_MS, type Leftover } from './queries/leftovers.ts';
export { type Paged, paginate } from './queries/paging.ts';
export {
  type EventReport,
  eventSchema,
  type NameReport,
  nameSchema,
  type PersonReport,
  personSchema,
  Reports,
  type RoleAssignmentReport,
  roleAssignmentSchema,
  TOKEN_STATES,
  type TokenReport,
  tokenSchema,
} from './queries/reports.ts';
export {
  ALL,
  authorisesChanges,
  findInstitutionRules,
  hasOpenCode,
  heldTokens,
  isActive,
  isGuarded,
  recoveryCodesLeft,
  vettedLevel,
} from './queries/subjects.ts';
export { type HeldToken, loadRegistryKeys, Registry } from './registry.ts';
export { readImport } from './token-import.ts';
export { sealedEvent } from './writer.ts';
