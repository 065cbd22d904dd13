import { createHash, timingSafeEqual } from 'node:crypto';
import { invalidOption, PikoError } from '../core/errors';
import { andThen, type MaybePromise } from '../core/maybe-promise';

/** The id of an account. It is stored as JSON, so it is a string or a number. */
export type IdentityId = string | number;

/** A signed-in account. */
export interface Identity {
  /** Returns the account's id. The session stores it, and `findIdentity` later receives it. */
  getId(): MaybePromise<IdentityId | null>;
  /** A random secret of the account's. Changing it ends the account's other sessions and remember-me cookies. */
  getAuthKey?(): MaybePromise<string | null>;
  /** Whether an auth key from a session or a cookie is still valid. By default it must equal `getAuthKey()`. */
  validateAuthKey?(authKey: string): MaybePromise<boolean>;
}

/** Finds accounts: usually their class, with static methods. */
export interface IdentityClass<I extends Identity = Identity> {
  /** Returns the account with this id. If there is none, the user is a guest. */
  findIdentity(id: IdentityId): MaybePromise<I | null | undefined>;
  /** Returns the account of an access token, for the REST filters. `type` is the name of the filter's class. */
  findIdentityByAccessToken?(token: string, type?: string): MaybePromise<I | null | undefined>;
}

export function requireTokenFinder(finder: IdentityClass): void {
  if (typeof finder.findIdentityByAccessToken === 'function') return;
  throw invalidOption('"identityClass" of User', 'a class with a static findIdentityByAccessToken()', finder);
}

/**
 * Whether a value may be looked up as a token: it has a visible ASCII character, and no space at either end. MariaDB's
 * collations ignore trailing spaces and invisible characters, so a token of only those would match an empty column.
 */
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

/** Compares two ids as strings, because the host may store as a string an id that the identity gives as a number. */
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
