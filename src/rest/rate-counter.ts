import type * as Flexible from 'rate-limiter-flexible';
import { invalidOption } from '../core/errors';
import { HttpException } from '../http/exception';

/** Counts one call for a key, atomically, in a window that starts with the key's first call. */
export type Counter = (key: string) => Promise<{ calls: number; secondsLeft: number }>;

/**
 * The longest window of the memory store, in seconds. The store frees a key with a timer, and this is the limit of
 * Node's timers.
 */
const LONGEST_TIMER = Math.floor((2 ** 31 - 1) / 1000);
/** How long to wait for a Redis that is connected but does not answer. A disconnected one fails at once. */
const REDIS_TIMEOUT_MS = 2000;

// Each store is required by its own path: the package's index loads some twenty others.

export function memoryCounter(limit: number, window: number): Counter {
  if (window > LONGEST_TIMER) throw invalidOption('"window" of RateLimiter', 'at most 24 days with no "store"', window);
  const Memory = require('rate-limiter-flexible/lib/RateLimiterMemory') as typeof Flexible.RateLimiterMemory;
  const limiter = new Memory({ points: limit, duration: window });
  return counterOn((key) => limiter.penalty(key));
}

/** The members that tell a `redis` client from an `ioredis` one, and show its state. */
interface RedisClient {
  eval?: unknown;
  /** Only ioredis has this. */
  status?: string;
  connect(): Promise<unknown>;
  /** Only redis has this. */
  isReady?: unknown;
  options?: { legacyMode?: boolean };
}

export function redisCounter(limit: number, window: number, store: unknown, keyPrefix: string): Counter {
  const client = store as RedisClient;
  if (typeof client?.eval !== 'function')
    throw invalidOption('"store" of RateLimiter', 'a client of redis or ioredis, or the id of such a component', store);
  if (!Number.isInteger(window)) throw invalidOption('"window" of RateLimiter', 'whole seconds on Redis', window);
  const Redis = require('rate-limiter-flexible/lib/RateLimiterRedis') as typeof Flexible.RateLimiterRedis;
  const limiter = new Redis({
    points: limit,
    duration: window,
    keyPrefix,
    storeClient: client,
    // Only ioredis has this method.
    useRedisPackage: !('defineCommand' in client),
    useRedis3AndLowerPackage: takesCallbacks(client),
  });
  let connecting: Promise<unknown> | undefined;
  const count = async (key: string): Promise<Flexible.RateLimiterRes> => {
    // With `lazyConnect`, ioredis does not connect until it is used. If connecting fails, so does the command.
    if (client.status === 'wait') connecting = client.connect().catch(() => undefined);
    await connecting;
    if (isDisconnected(client)) throw new Error('Redis connection is not ready');
    return limiter.penalty(key);
  };
  return counterOn((key) => withTimeout(count(key)));
}

/**
 * Whether a client uses callbacks: redis 3, `legacyMode` of redis 4, or `legacy()`. Given no callback, these emit a
 * failure as an `error` event.
 */
function takesCallbacks(client: RedisClient): boolean {
  return client.options?.legacyMode === true || ('EVAL' in client && !('isOpen' in client));
}

function isDisconnected({ isReady, status = '' }: RedisClient): boolean {
  return isReady === false || ['reconnecting', 'close', 'end'].includes(status);
}

function withTimeout<T>(reply: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('Operation timed out')), REDIS_TIMEOUT_MS);
    void reply.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Makes a `Counter` from a limiter's `penalty`, which counts like `consume` but rejects only when the store fails. */
function counterOn(penalty: (key: string) => Promise<Flexible.RateLimiterRes>): Counter {
  return async (key) => {
    try {
      const { consumedPoints: calls, msBeforeNext } = await penalty(key);
      // NaN would never exceed the limit, so it counts as a failure of the store.
      if (Number.isNaN(calls + Number(msBeforeNext))) throw new Error('The reply is not a count');
      return { calls, secondsLeft: Math.max(1, Math.ceil(msBeforeNext / 1000)) };
    } catch (cause) {
      throw new HttpException(503, "The rate limit's store has failed.", { code: 'E_RATE_LIMIT_STORE', cause });
    }
  };
}
