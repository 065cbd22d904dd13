import type { RequestHandler } from 'express';
import type { AppInternals } from '../boot/engine';
import { invalidOption, toError } from '../core/errors';

/** The boot of the application behind one `pikoRouter()`. It makes the Express handlers that must wait for it. */
export class Boot {
  /** Resolves once the application is booted and every handler asked for so far has been built. */
  readonly done: Promise<AppInternals>;
  #app: AppInternals | undefined;
  readonly #waiting: ((app: AppInternals) => void)[] = [];

  constructor(booting: Promise<AppInternals>) {
    this.done = booting.then((app) => {
      for (const build of this.#waiting.splice(0)) build(app);
      return (this.#app = app);
    });
  }

  /**
   * Returns an Express handler at once, and calls `build` for the real handler when the application has booted.
   * Requests that arrive earlier wait. If `build` throws during the boot, the boot fails. After the boot, the error is
   * thrown here.
   */
  handlerFor(build: (app: AppInternals) => RequestHandler): RequestHandler {
    let handler = this.#app && build(this.#app);
    if (!handler) this.#waiting.push((app) => void (handler = build(app)));
    const piko: RequestHandler = (req, res, next) => {
      if (handler && this.#app) return handler(req, res, next);
      this.done.then(() => handler!(req, res, next)).catch((error) => next(error || toError(error)));
    };
    return piko;
  }
}

/**
 * The boot behind a handler, if `pikoRouter()` has made that handler. The mark is an enumerable property with a string
 * key, because tools that wrap each handler copy only such properties to the wrapper.
 */
function bootOf(handler: unknown): Boot | undefined {
  const boot = (handler as { pikoBoot?: unknown } | undefined)?.pikoBoot;
  return boot instanceof Boot ? boot : undefined;
}

/** The booted application behind a handler, if `pikoRouter()` has made that handler. */
export function appBehind(handler: unknown): Promise<AppInternals> | undefined {
  return bootOf(handler)?.done;
}

export function requireBootOf(router: object, argument: string): Boot {
  const boot = bootOf(router);
  if (boot) return boot;
  throw invalidOption(argument, 'what pikoRouter() has returned', router);
}
