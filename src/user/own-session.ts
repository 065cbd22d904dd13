import { randomBytes } from 'node:crypto';
import type { Request, RequestHandler } from 'express';
import { checkOptions, PikoError } from '../core/errors';
import { guardedStore } from './store-call';

/** express-session's options. */
export interface SessionOptions {
  /** Needed in production. */
  secret?: string | string[] | undefined;
  /** Needed in production. */
  store?: object | undefined;
  /** `piko.sid` by default. */
  name?: string | undefined;
  /** Over the defaults `httpOnly: true`, `sameSite: 'lax'` and `secure: 'auto'`. */
  cookie?:
    | {
        maxAge?: number | undefined;
        domain?: string | undefined;
        path?: string | undefined;
        httpOnly?: boolean | undefined;
        sameSite?: boolean | 'lax' | 'strict' | 'none' | undefined;
        secure?: boolean | 'auto' | undefined;
        partitioned?: boolean | undefined;
        priority?: 'low' | 'medium' | 'high' | undefined;
      }
    | undefined;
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

/** A list is for rotation. An unset environment variable may have left a hole in it. */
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
    cookie: { httpOnly: true, sameSite: 'lax', secure: 'auto', ...withoutUndefined(options.cookie ?? {}) },
  } as Parameters<typeof session>[0]);
  return withTextCookies(middleware);
}

/** An unset environment variable must leave a default such as `secure` in place. */
function withoutUndefined(options: object): object {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

/** cookie-parser makes an object of `j:{}`, on which express-session throws. It reads the cookies at once. */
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
