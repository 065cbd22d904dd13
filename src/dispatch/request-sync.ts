import type { Request } from 'express';
import type { RequestScope } from '../core/scope';
import { writeChangesToReq, readChangesFromReq } from '../http/hand-over';
import { rememberHostState } from '../http/host-state';
import { routingOf, scopeOf, type PikoRequest } from '../http/request';
import type { Answer } from '../http/response';
import type { Step } from './pipeline';

type Target = Pick<Request, 'url' | 'method'>;

const targetOf = ({ url, method }: Request): Target => ({ url, method });

/**
 * Keeps a `PikoRequest` and Express's `req` in agreement around a list of Express middleware. Piko middleware makes
 * changed copies of the first, and Express middleware changes the second in place.
 */
export class RequestSync {
  readonly #scope: RequestScope;
  readonly #reqPrototype: object | null;
  readonly #resPrototype: object | null;
  /** The URL and the method of `req` before `writeToReq()`, and after it. */
  readonly #original: Target;
  #written: Target;
  #isRestored = false;

  constructor(private readonly request: PikoRequest) {
    const { req, res } = (this.#scope = scopeOf(request));
    this.#reqPrototype = Reflect.getPrototypeOf(req);
    this.#resPrototype = Reflect.getPrototypeOf(res);
    this.#original = this.#written = targetOf(req);
  }

  /** Before the list: copies the changes of the `PikoRequest` to `req`. It must wait only if the body was replaced. */
  writeToReq(): Promise<void> | void {
    rememberHostState(this.#scope);
    const replacingBody = writeChangesToReq(this.request);
    this.#written = targetOf(this.#scope.req);
    return replacingBody;
  }

  /** After the list: runs `rest` with a `PikoRequest` that has the middleware's changes. */
  continueWith(rest: Step): Answer {
    const changed = readChangesFromReq(this.request, this.#written);
    this.restore();
    // The middleware may have signed someone in or out.
    const reloading = this.#scope.app?.afterExpress.flatMap((hook) => hook(this.#scope) ?? []) ?? [];
    return reloading.length > 0 ? Promise.all(reloading).then(() => rest(changed)) : rest(changed);
  }

  /** Undoes the changes to `req` and `res` that were meant for the list alone. */
  restore(): void {
    if (this.#isRestored) return;
    this.#isRestored = true;
    const { req, res } = this.#scope;
    // An Express app in the list replaces both prototypes with its own, and only `app.use` would undo that.
    if (Reflect.getPrototypeOf(req) !== this.#reqPrototype) Reflect.setPrototypeOf(req, this.#reqPrototype);
    if (Reflect.getPrototypeOf(res) !== this.#resPrototype) Reflect.setPrototypeOf(res, this.#resPrototype);
    for (const name of ['url', 'method'] as const) {
      // A route's middleware may change these for good. Piped middleware may not, since the request may be the host's.
      const isKept = routingOf(this.request) !== undefined && req[name] !== this.#written[name];
      if (!isKept && req[name] !== this.#original[name]) req[name] = this.#original[name];
    }
  }
}
