import type { Response } from 'express';
import type { Application } from '../app/application';
import type { Filter, FilterOptions } from '../controller/filters';
import type { RequestHandler } from '../dispatch/pipeline';
import { checkOptions, invalidOption } from '../core/errors';
import type { MaybePromise } from '../core/maybe-promise';
import { HttpException } from '../http/exception';
import { rememberHostState } from '../http/host-state';
import { routingOf, scopeOf, type PikoRequest } from '../http/request';
import type { PikoResponse } from '../http/response';
import { User } from '../user/user';
import { clientAddress } from './client-address';
import { callGuard } from './errors';
import { isPreflight, NO_CONTENT } from './preflight';
import { memoryCounter, redisCounter, type Counter } from './rate-counter';

/** The options of `RateLimiter`. */
export interface RateLimiterOptions extends FilterOptions {
  /** The calls allowed in one window. */
  limit: number;
  /** The window's length in seconds, from a client's first call. Refused calls do not prolong it. */
  window: number;
  /** What counts as one client. By default the identity that earlier filters have found, else the address. */
  by?: 'identity' | 'address' | ((request: PikoRequest) => MaybePromise<string>) | undefined;
  /** A client of `redis` or `ioredis`, or the id of such a component. Without it, each process counts for itself. */
  store?: object | string | undefined;
  /** What its keys in Redis start with. Set it when several applications share one Redis. */
  keyPrefix?: string | undefined;
}

const prefixesInUse = new WeakMap<object, string[]>();

/** Refuses a client's calls past a limit with 429. All the actions that one limiter guards share its count. */
export class RateLimiter implements Filter {
  readonly only: FilterOptions['only'];
  readonly except: FilterOptions['except'];
  readonly #options: RateLimiterOptions;
  readonly #prefix: string;
  /** The key prefix for `toExpress` with no router, where there is no application to number the limiters in. */
  readonly #prefixOnHost: string;
  #counter: Counter | undefined;

  constructor(options: RateLimiterOptions) {
    checkOptions('RateLimiter', options ?? {}, ['limit', 'window', 'by', 'store', 'keyPrefix', 'only', 'except']);
    const { limit, window, by = 'identity', store, keyPrefix = 'piko:rate' } = options ?? {};
    if (!Number.isInteger(limit) || limit < 1)
      throw invalidOption('"limit" of RateLimiter', 'a whole number from 1', limit);
    if (!Number.isFinite(window) || window <= 0)
      throw invalidOption('"window" of RateLimiter', 'a number of seconds', window);
    if (by !== 'identity' && by !== 'address' && typeof by !== 'function')
      throw invalidOption('"by" of RateLimiter', "'identity', 'address' or a function", by);
    this.only = options.only;
    this.except = options.except;
    this.#options = { ...options, by };
    this.#prefix = `${keyPrefix}:${limit}/${window}`;
    this.#prefixOnHost = uniquePrefix(`${this.#prefix}:host`, Object(store) as object);
  }

  attach(app: Application): void {
    this.#counter ??= this.#createCounter(app);
  }

  async process(request: PikoRequest, handler: RequestHandler): Promise<PikoResponse> {
    // A preflight is answered only once the request is routed. As piped middleware, this also sees the host's
    // preflights, which the host must answer.
    if (routingOf(request) && isPreflight(request)) return NO_CONTENT;
    const scope = scopeOf(request);
    // One call may come here again: after a forward(), or at `piko.action()` after `app.use(piko)`.
    const allowance = scope.state.rateLimits?.get(this) ?? (await this.#count(request));
    if (!scope.res.headersSent) {
      rememberHostState(scope);
      // The headers are set on `res`, so that an error page has them too.
      scope.res.set(headersOf(tighterOf(allowance, allowanceInHeaders(scope.res))));
    }
    return handler.handle(request);
  }

  /** Counts the call, and throws a 429 if it is one too many. */
  async #count(request: PikoRequest): Promise<Allowance> {
    const { state, res } = scopeOf(request);
    const { limit } = this.#options;
    const key = (state.tool?.appId ?? '') + (await this.#keyOf(request));
    const { calls, secondsLeft } = await (this.#counter ??= this.#createCounter())(key);
    const own = { limit, remaining: Math.max(0, limit - calls), reset: secondsLeft };
    if (calls > limit) {
      const tightest = tighterOf(own, allowanceInHeaders(res));
      throw new HttpException(429, 'Too many requests. Try again later.', {
        headers: { ...headersOf(tightest), 'Retry-After': String(tightest.reset) },
      });
    }
    (state.rateLimits ??= new Map()).set(this, own);
    return own;
  }

  async #keyOf(request: PikoRequest): Promise<string> {
    const { by } = this.#options;
    if (typeof by === 'function') return `key:${await callGuard('"by" of RateLimiter', () => by(request))}`;
    const scope = scopeOf(request);
    const { app, req } = scope;
    const user = by === 'identity' && app?.components.has(User) ? (app.components.get(User) as User) : undefined;
    await user?.loadState(scope, false);
    const id = user?.state(scope).id ?? null;
    return id === null ? `address:${clientAddress(req)}` : `identity:${id}`;
  }

  #createCounter(app?: Application): Counter {
    const { limit, window, store } = this.#options;
    if (store === undefined) return memoryCounter(limit, window);
    const client = typeof store === 'string' ? app?.getComponent(store) : store;
    return redisCounter(limit, window, client, app ? uniquePrefix(this.#prefix, app) : this.#prefixOnHost);
  }
}

/**
 * Adds a number to a key prefix, to keep apart one owner's limiters that have the same settings. Limiters are numbered
 * in the same order in every process.
 */
function uniquePrefix(prefix: string, owner: object): string {
  const used = [...(prefixesInUse.get(owner) ?? []), prefix];
  prefixesInUse.set(owner, used);
  return `${prefix}:${used.filter((each) => each === prefix).length}`;
}

export type Allowance = Record<'limit' | 'remaining' | 'reset', number>;

function headersOf({ limit, remaining, reset }: Allowance): Record<string, string> {
  return {
    'X-Rate-Limit-Limit': String(limit),
    'X-Rate-Limit-Remaining': String(remaining),
    'X-Rate-Limit-Reset': String(reset),
  };
}

/**
 * Reads the allowance that earlier limiters have put in the headers. With none, every value is NaN, which `tighterOf`
 * never picks.
 */
function allowanceInHeaders(res: Response): Allowance {
  const header = (name: string): number => Number(res.getHeader(`X-Rate-Limit-${name}`));
  return { limit: header('Limit'), remaining: header('Remaining'), reset: header('Reset') };
}

function tighterOf(own: Allowance, other: Allowance): Allowance {
  const isTighter = other.remaining === own.remaining ? other.reset > own.reset : other.remaining < own.remaining;
  return isTighter ? other : own;
}
