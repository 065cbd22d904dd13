import type * as Flexible from 'rate-limiter-flexible';
import { invalidOption } from '../core/errors';
import { HttpException } from '../http/exception';

/** Counts one call for a key, atomically, in a window that starts with the key's first call. */
export type Counter = (key: string) => Promise<{ calls: number; secondsLeft: number }>;

/** The memory store frees a key with a timer, and Node's timers go no further. */
const LONGEST_TIMER = Math.floor((2 ** 31 - 1) / 1000);
/** For a Redis that is connected but silent. One that is known to be away fails at once. */
const REDIS_TIMEOUT_MS = 2000;

// Each store is required by its own path: the package's index loads some twenty others.

export function memoryCounter(limit: number, window: number): Counter {
  if (window > LONGEST_TIMER) throw invalidOption('"window" of RateLimiter', 'at most 24 days with no "store"', window);
  const Memory = require('rate-limiter-flexible/lib/RateLimiterMemory') as typeof Flexible.RateLimiterMemory;
  return counterOn(new Memory({ points: limit, duration: window }));
}

export function redisCounter(limit: number, window: number, client: unknown, keyPrefix: string): Counter {
  if (typeof (client as { eval?: unknown } | null)?.eval !== 'function')
    throw invalidOption(
      '"store" of RateLimiter',
      'a client of redis or ioredis, or the id of such a component',
      client,
    );
  if (!Number.isInteger(window)) throw invalidOption('"window" of RateLimiter', 'whole seconds on Redis', window);
  const Redis = require('rate-limiter-flexible/lib/RateLimiterRedis') as typeof Flexible.RateLimiterRedis;
  const Timeouts = require('rate-limiter-flexible/lib/RLWrapperTimeouts') as typeof Flexible.RLWrapperTimeouts;
  const limiter = new Redis({
    points: limit,
    duration: window,
    keyPrefix,
    storeClient: client,
    // Only ioredis has this method.
    useRedisPackage: !('defineCommand' in (client as object)),
    rejectIfRedisNotReady: true,
  });
  return counterOn(new Timeouts({ limiter, timeoutMs: REDIS_TIMEOUT_MS }));
}

/** `penalty` counts as `consume` does, but rejects only when the store fails. */
function counterOn(limiter: Pick<Flexible.RateLimiterAbstract, 'penalty'>): Counter {
  return (key) =>
    limiter.penalty(key).then(
      (result) => ({ calls: result.consumedPoints, secondsLeft: Math.max(1, Math.ceil(result.msBeforeNext / 1000)) }),
      (cause: unknown) => {
        throw new HttpException(503, "The rate limit's store has failed.", { code: 'E_RATE_LIMIT_STORE', cause });
      },
    );
}
