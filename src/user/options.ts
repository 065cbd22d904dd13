import { checkOptions, invalidOption } from '../core/errors';
import { EventHandler } from '../core/events';
import type { MaybePromise } from '../core/maybe-promise';
import type { Identity, IdentityClass, IdentityId } from './identity';
import type { SessionOptions } from './own-session';
import type { IdentityCookieOptions } from './remember-me';

/** The options of `User`, which are also its fields. */
export class UserOptions<I extends Identity = Identity> extends EventHandler {
  /** Finds accounts. Required. */
  identityClass!: IdentityClass<I>;
  /** Decides for `can()`. A guest's id is null. */
  checkAccess:
    { check(id: IdentityId | null, permission: string, params?: unknown): MaybePromise<boolean> }['check'] | undefined;
  /** The seconds without a request after which a login lapses. */
  authTimeout: number | undefined;
  /** Where the id is in the session, as a dotted path: `userId` or `passport.user` shares the host's login. */
  idParam = '_id';
  /** express-session's options, for a host that has no session of its own. */
  session: SessionOptions | undefined;
  /** With `false`, no request reads or writes a session. */
  enableSession = true;
  /** Lets `login(identity, duration)` set a remember-me cookie. */
  enableAutoLogin = false;
  /** Signs that cookie. With a list, the first signs and all are accepted. */
  cookieSecret: string | readonly string[] | undefined;
  /** The attributes of that cookie. */
  identityCookie: IdentityCookieOptions = {};
  /** Where `AccessControl` sends guests: a handler, or a URL that starts with `/` or a scheme. */
  loginUrl: string | undefined;
  /** The seconds after which a session store that has not answered counts as down. */
  storeTimeout = 5;
}

export function checkUserOptions(options: UserOptions): void {
  const { identityClass, checkAccess, authTimeout, storeTimeout, idParam, cookieSecret } = options;
  const isDuration = (value: unknown): boolean => typeof value === 'number' && value > 0;
  const secrets = [cookieSecret].flat();
  const checks: [name: keyof UserOptions, expected: string, holds: boolean][] = [
    ['identityClass', 'a class with a static findIdentity()', typeof identityClass?.findIdentity === 'function'],
    ['checkAccess', 'a function', checkAccess === undefined || typeof checkAccess === 'function'],
    ['authTimeout', 'a number of seconds', authTimeout === undefined || isDuration(authTimeout)],
    ['storeTimeout', 'a number of seconds', isDuration(storeTimeout)],
    ['idParam', 'a dotted path such as "passport.user"', /^(?!(id|cookie)(\.|$))[\w$-]+(\.[\w$-]+)*$/.test(idParam)],
    [
      'cookieSecret',
      'a secret string, since "enableAutoLogin" is on',
      !options.enableAutoLogin ||
        (secrets.length > 0 && secrets.every((secret) => typeof secret === 'string' && secret !== '')),
    ],
  ];
  for (const [name, expected, holds] of checks) {
    if (!holds)
      throw invalidOption(
        `"${name}" of User`,
        expected,
        name === 'cookieSecret' ? undefined : Reflect.get(options, name),
      );
  }
  checkOptions('"identityCookie" of User', options.identityCookie, ['name', 'domain', 'path', 'sameSite', 'secure']);
}
