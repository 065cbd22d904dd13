import { randomBytes } from 'node:crypto';
import type { TLSSocket } from 'node:tls';
import type { Request, RequestHandler } from 'express';
import { checkOptions, PikoError } from '../core/errors';
import { synchronous } from '../core/maybe-promise';
import { guardedStore } from './store-call';

/** The attributes of the session's cookie. */
type SessionCookieOptions = {
  maxAge?: number | undefined;
  domain?: string | undefined;
  path?: string | undefined;
  httpOnly?: boolean | undefined;
  sameSite?: boolean | 'lax' | 'strict' | 'none' | undefined;
  secure?: boolean | 'auto' | undefined;
  partitioned?: boolean | undefined;
  priority?: 'low' | 'medium' | 'high' | undefined;
};

/**
 * A function that gives the cookie's attributes. The type also has the attributes as fields, so that a program can read
 * `session.cookie.maxAge` without first ruling out a function.
 */
type SessionCookieFunction = SessionCookieOptions & ((req: Request) => SessionCookieOptions);

/** express-session's options. */
export interface SessionOptions {
  /** Needed in production. */
  secret?: string | string[] | undefined;
  /** Needed in production. */
  store?: object | undefined;
  /** `piko.sid` by default. */
  name?: string | undefined;
  /**
   * The cookie's attributes, or a function that gives them for a request. The defaults are `httpOnly: true`, `sameSite:
   * 'lax'` and `secure: 'auto'`.
   */
  cookie?: SessionCookieOptions | SessionCookieFunction | undefined;
  genid?: { genid(req: Request): string }['genid'] | undefined;
  proxy?: boolean | undefined;
  resave?: boolean | undefined;
  rolling?: boolean | undefined;
  saveUninitialized?: boolean | undefined;
  unset?: 'destroy' | 'keep' | undefined;
}

const OPTIONS = [
  'secret',
  'store',
  'name',
  'cookie',
  'genid',
  'proxy',
  'resave',
  'rolling',
  'saveUninitialized',
  'unset',
];

/**
 * Whether a value is a non-empty string, or a list of them for rotating secrets. Every item is checked, because one may
 * come from an unset environment variable.
 */
export function isSecret(value: unknown): boolean {
  const secrets = [value].flat();
  return secrets.length > 0 && secrets.every((secret) => typeof secret === 'string' && secret !== '');
}

/** The session middleware for a host that has none. */
export function ownSession(options: SessionOptions, storeTimeout: number): RequestHandler {
  checkOptions('"session" of User', options, OPTIONS);
  const session = require('express-session') as typeof import('express-session');
  if (process.env.NODE_ENV === 'production') {
    if (!isSecret(options.secret))
      throw new PikoError('E_SESSION_SECRET', 'in production, "session" of User needs a "secret".');
    if (!options.store || options.store instanceof session.MemoryStore) {
      throw new PikoError(
        'E_SESSION_STORE',
        'in production, "session" of User needs a "store" such as connect-redis. The one in memory never frees its sessions, and loses them on a restart.',
      );
    }
  }
  const middleware = session({
    name: 'piko.sid',
    resave: false,
    saveUninitialized: false,
    ...withoutUndefined(options),
    store: guardedStore(options.store ?? new session.MemoryStore(), storeTimeout),
    secret: isSecret(options.secret) ? options.secret : randomBytes(32).toString('hex'),
    cookie: cookieOption(options),
  } as Parameters<typeof session>[0]);
  return withTextCookies(middleware);
}

function cookieOption({ cookie, proxy }: SessionOptions): object {
  if (typeof cookie !== 'function') return withDefaults(cookie);
  return (req: Request) => {
    const given = withDefaults(synchronous(cookie(req), '"session.cookie" of User must answer at once, but is async.'));
    // express-session resolves 'auto' only in an object. From a function, it would count as true.
    return given.secure === 'auto' ? { ...given, secure: isHttps(req, proxy) } : given;
  };
}

function withDefaults(cookie: SessionCookieOptions | undefined): SessionCookieOptions {
  return { httpOnly: true, sameSite: 'lax', secure: 'auto', ...withoutUndefined(cookie ?? {}) };
}

/**
 * Whether a request counts as HTTPS, by express-session's rule: its option `proxy` overrides Express's `trust proxy`.
 */
function isHttps(req: Request, proxy: boolean | undefined): boolean {
  if (typeof proxy !== 'boolean') return req.secure;
  const forwarded = proxy ? req.get('X-Forwarded-Proto')?.split(',')[0]?.trim().toLowerCase() : undefined;
  return forwarded === 'https' || (req.socket as Partial<TLSSocket>).encrypted === true;
}

/** Drops undefined values, so that an unset environment variable leaves a default such as `secure` in place. */
function withoutUndefined(options: object): object {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

/**
 * Hides the cookies that are not strings from the session middleware. cookie-parser turns `j:{}` into an object, on
 * which express-session throws. express-session reads the cookies synchronously, so they can be put back at once.
 */
function withTextCookies(middleware: RequestHandler): RequestHandler {
  return (req, res, next) => {
    const { cookies } = req as { cookies?: Record<string, unknown> };
    if (!cookies) return middleware(req, res, next);
    req.cookies = Object.fromEntries(Object.entries(cookies).filter(([, value]) => typeof value === 'string'));
    try {
      return middleware(req, res, next);
    } finally {
      req.cookies = cookies;
    }
  };
}
