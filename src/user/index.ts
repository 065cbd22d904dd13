export { AccessControl, type AccessControlOptions } from './access-control';
export { CsrfFilter, type CsrfFilterOptions } from './csrf-filter';
export { AfterLoginEvent, AfterLogoutEvent, BeforeLoginEvent, BeforeLogoutEvent } from './events';
export type { Identity, IdentityClass, IdentityId } from './identity';
export { generateRandomString, hashPassword, verifyPassword } from './passwords';
export { shareUser } from './share-user';
export { User } from './user';
