import { randomBytes } from 'node:crypto';
import type { RequestHandler } from 'express';
import { checkOptions, PikoError } from '../core/errors';
import { guardedStore } from './store-call';

/** express-session's options. */
export interface SessionOptions {
  /** Needed in production. */
  secret?: string | string[];
  /** Needed in production. */
  store?: object;
  /** `piko.sid` by default. */
  name?: string;
  /** Over the defaults `httpOnly: true`, `sameSite: 'lax'` and `secure: 'auto'`. */
  cookie?: {
    maxAge?: number;
    domain?: string;
    path?: string;
    httpOnly?: boolean;
    sameSite?: boolean | 'lax' | 'strict' | 'none';
    secure?: boolean | 'auto';
    partitioned?: boolean;
    priority?: 'low' | 'medium' | 'high';
  };
  genid?: (req: never) => string;
  proxy?: boolean;
  resave?: boolean;
  rolling?: boolean;
  saveUninitialized?: boolean;
  unset?: 'destroy' | 'keep';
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
    ...options,
    store: guardedStore(options.store ?? new session.MemoryStore(), storeTimeout),
    secret: isSecret(options.secret) ? options.secret : randomBytes(32).toString('hex'),
    cookie: { httpOnly: true, sameSite: 'lax', secure: 'auto', ...options.cookie },
  } as Parameters<typeof session>[0]);
  return withTextCookies(middleware);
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
