import { createHash, timingSafeEqual } from 'node:crypto';
import { invalidOption, PikoError } from '../core/errors';
import { andThen, type MaybePromise } from '../core/maybe-promise';

/** What identifies an account. It must survive a trip through JSON. */
export type IdentityId = string | number;

/** A signed-in account. */
export interface Identity {
  /** What the session keeps, and `findIdentity` is later given. */
  getId(): MaybePromise<IdentityId | null>;
  /** A random secret of the account's. Changing it ends the account's other sessions and remember-me cookies. */
  getAuthKey?(): MaybePromise<string | null>;
  /** Whether a key from a session or cookie still holds. By default it must equal `getAuthKey()`. */
  validateAuthKey?(authKey: string): MaybePromise<boolean>;
}

/** Finds accounts: usually their class, with static methods. */
export interface IdentityClass<I extends Identity = Identity> {
  /** The account with this id. With none, the user is a guest. */
  findIdentity(id: IdentityId): MaybePromise<I | null | undefined>;
  /** For the REST filters. `type` is the name of the filter's class. */
  findIdentityByAccessToken?(token: string, type?: string): MaybePromise<I | null | undefined>;
}

export function requireTokenFinder(finder: IdentityClass): void {
  if (typeof finder.findIdentityByAccessToken === 'function') return;
  throw invalidOption('"identityClass" of User', 'a class with a static findIdentityByAccessToken()', finder);
}

/** MariaDB's collations skip trailing spaces and invisible characters, so these alone would equal an empty column. */
export function isAccessToken(value: unknown): value is string {
  return typeof value === 'string' && value === value.trim() && /[!-~]/.test(value);
}

export function isIdentityId(value: unknown): value is IdentityId {
  return (typeof value === 'string' && value !== '') || Number.isFinite(value);
}

export function idOf(identity: Identity): MaybePromise<IdentityId> {
  if (typeof identity?.getId !== 'function')
    throw new PikoError('E_INVALID_IDENTITY', 'an identity must have a getId() method.');
  return andThen(identity.getId(), (id) => {
    if (isIdentityId(id)) return id;
    throw invalidOption('What getId() gives', 'a string or a number', id);
  });
}

/** A host may keep as a string what the identity gives as a number. */
export function sameId(a: IdentityId | null | undefined, b: IdentityId | null | undefined): boolean {
  return isIdentityId(a) && isIdentityId(b) && String(a) === String(b);
}

export async function authKeyOf(identity: Identity): Promise<string | undefined> {
  return (await identity.getAuthKey?.()) || undefined;
}

export async function acceptsAuthKey(identity: Identity, authKey: string): Promise<boolean> {
  if (identity.validateAuthKey) return Boolean(await identity.validateAuthKey(authKey));
  const current = await authKeyOf(identity);
  return current !== undefined && sameSecret(current, authKey);
}

/** Compares in constant time, whatever the two lengths. */
export function sameSecret(a: string, b: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(a), digest(b));
}
