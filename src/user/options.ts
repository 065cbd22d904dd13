import { serialize } from 'cookie';
import { checkOptions, invalidOption, PikoError } from '../core/errors';
import { EventHandler } from '../core/events';
import type { MaybePromise } from '../core/maybe-promise';
import { isPlainObject } from '../core/types';
import type { Identity, IdentityClass, IdentityId } from './identity';
import { isSecret, type SessionOptions } from './own-session';
import { DEFAULT_COOKIE_NAME, type IdentityCookieOptions } from './remember-me';
import { LOGIN_KEY, RETURN_TO } from './session-data';

/** The options of `User`, which are also its fields. */
export class UserOptions<I extends Identity = Identity> extends EventHandler {
  /** Finds accounts. Required. */
  identityClass!: IdentityClass<I>;
  /** Decides whether a user has a permission, for `can()`. A guest's id is null. */
  checkAccess:
    { check(id: IdentityId | null, permission: string, params?: unknown): MaybePromise<boolean> }['check'] | undefined;
  /** The seconds without a request after which a login lapses. */
  authTimeout: number | undefined;
  /** Where the id is in the session, as a dotted path: `userId` or `passport.user` shares the host's login. */
  idParam = '_id';
  /** The account's id for a user whom `passport.authenticate()` has accepted in this request, or null for a guest. */
  passportId: { idOf(user: object): MaybePromise<IdentityId | null> }['idOf'] | undefined;
  /** express-session's options, for a host that has no session of its own. */
  session: SessionOptions | undefined;
  /** With `false`, no request reads or writes a session. */
  enableSession = true;
  /** Lets `login(identity, duration)` set a remember-me cookie. */
  enableAutoLogin = false;
  /** Signs the remember-me cookie. With a list, the first secret signs and all are accepted. */
  cookieSecret: string | readonly string[] | undefined;
  /** The attributes of the remember-me cookie. */
  identityCookie: IdentityCookieOptions = {};
  /** Where `AccessControl` sends guests: a handler, or a URL that starts with `/` or a scheme. */
  loginUrl: string | undefined;
  /** The seconds after which a session store that has not answered counts as down. */
  storeTimeout = 5;
}

/** The options that have no default. Yii writes `null` for such an option, which here means the same as unset. */
type NullableOption = 'checkAccess' | 'authTimeout' | 'passportId' | 'session' | 'cookieSecret' | 'loginUrl';
const NULLABLE: NullableOption[] = ['checkAccess', 'authTimeout', 'passportId', 'session', 'cookieSecret', 'loginUrl'];

/** What a configuration may give for the fields of `UserOptions`. */
export type UserConfig<I extends Identity = Identity> = {
  [Name in Exclude<keyof UserOptions, keyof EventHandler>]?:
    UserOptions<I>[Name] | undefined | (Name extends NullableOption ? null : never);
};

export function unsetNulls(options: UserOptions): void {
  for (const name of NULLABLE) if (options[name] === null) options[name] = undefined;
}

/** The session keys that express-session or the layer use, and that `idParam` therefore must not name. */
const RESERVED_KEYS = ['id', 'cookie', 'req', 'save', 'touch', 'reload', 'destroy', 'regenerate', LOGIN_KEY, RETURN_TO];

export function checkUserOptions(options: UserOptions): void {
  const { identityClass, checkAccess, authTimeout, storeTimeout, session, loginUrl, enableAutoLogin } = options;
  const isDuration = (value: unknown): boolean => Number.isFinite(value) && (value as number) > 0;
  const checks: [name: keyof UserOptions, expected: string, holds: boolean][] = [
    ['enableSession', 'true or false', typeof options.enableSession === 'boolean'],
    ['enableAutoLogin', 'true or false', typeof enableAutoLogin === 'boolean'],
    ['identityClass', 'a class with a static findIdentity()', typeof identityClass?.findIdentity === 'function'],
    ['checkAccess', 'a function', checkAccess === undefined || typeof checkAccess === 'function'],
    ['passportId', 'a function', options.passportId === undefined || typeof options.passportId === 'function'],
    ['authTimeout', 'a number of seconds', authTimeout === undefined || isDuration(authTimeout)],
    ['storeTimeout', 'a number of seconds', isDuration(storeTimeout)],
    ['idParam', 'a dotted path such as "passport.user"', isIdPath(options.idParam)],
    ['loginUrl', 'a handler or a URL', loginUrl === undefined || typeof loginUrl === 'string'],
    ['identityCookie', 'an object', isPlainObject(options.identityCookie)],
    ['session', "an object of express-session's options", session === undefined || isPlainObject(session)],
    [
      'cookieSecret',
      'a secret string, since "enableAutoLogin" is on',
      !enableAutoLogin || isSecret(options.cookieSecret),
    ],
  ];
  for (const [name, expected, isValid] of checks) {
    if (isValid) continue;
    if (name !== 'session' && name !== 'cookieSecret')
      throw invalidOption(`"${name}" of User`, expected, Reflect.get(options, name));
    // The value stays out of the message, since it may be a secret.
    throw new PikoError('E_INVALID_OPTION', `"${name}" of User must be ${expected}.`);
  }
  checkIdentityCookie(options.identityCookie);
}

function isIdPath(value: unknown): boolean {
  const keys = typeof value === 'string' ? value.split('.') : [''];
  return !RESERVED_KEYS.includes(keys[0]!) && keys.every((key) => /^[\w$-]+$/.test(key) && !(key in Object.prototype));
}

function checkIdentityCookie(options: IdentityCookieOptions): void {
  checkOptions('"identityCookie" of User', options, ['name', 'domain', 'path', 'sameSite', 'secure']);
  const { name = DEFAULT_COOKIE_NAME, ...attributes } = options;
  try {
    serialize(name, '', attributes);
  } catch (cause) {
    throw new PikoError('E_INVALID_OPTION', `"identityCookie" of User: ${(cause as Error).message}`, { cause });
  }
}
