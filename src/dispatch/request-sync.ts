// Classes, not literals: V8 came to allocate such a literal in its old space, where it kept each request alive.
import type { Request } from 'express';
import { andThen, type MaybePromise } from '../core/maybe-promise';
import { showChanges, takeChanges } from '../http/hand-over';
import { rememberHostState } from '../http/host-state';
import { routingOf, scopeOf, type PikoRequest } from '../http/request';
import type { Answer } from '../http/response';
import type { Step } from './pipeline';

/** Carries a request into a list and out again. With no middleware to see it, there is nothing to carry. */
export class Bridge {
  constructor(
    protected readonly request: PikoRequest,
    protected readonly rest: Step,
  ) {}

  /** Shows the list what the layer has changed. */
  enter(): MaybePromise<void> {}

  /** Runs the rest of the layer. */
  onward(): Answer {
    return this.rest(this.request);
  }

  /** Undoes what was only shown to the list. */
  leave(): void {}
}

type Target = Pick<Request, 'url' | 'method'>;

const targetOf = ({ url, method }: Request): Target => ({ url, method });

export class ListBridge extends Bridge {
  readonly #scope = scopeOf(this.request);
  readonly #reqPrototype = Reflect.getPrototypeOf(this.#scope.req);
  readonly #resPrototype = Reflect.getPrototypeOf(this.#scope.res);
  readonly #before = targetOf(this.#scope.req);
  #shown = this.#before;
  #hasLeft = false;

  override enter(): MaybePromise<void> {
    rememberHostState(this.#scope);
    return andThen(showChanges(this.request), () => void (this.#shown = targetOf(this.#scope.req)));
  }

  override onward(): Answer {
    const scope = this.#scope;
    const changed = takeChanges(this.request, this.#shown);
    this.leave();
    let told: MaybePromise<void> = undefined;
    for (const hook of scope.app?.afterExpress ?? []) told = andThen(told, () => hook(scope));
    return andThen(told, () => this.rest(changed));
  }

  override leave(): void {
    if (this.#hasLeft) return;
    this.#hasLeft = true;
    const { req, res } = this.#scope;
    // An Express app gives both its own settings through their prototypes, and only `app.use` undoes that.
    if (Reflect.getPrototypeOf(req) !== this.#reqPrototype) Reflect.setPrototypeOf(req, this.#reqPrototype);
    if (Reflect.getPrototypeOf(res) !== this.#resPrototype) Reflect.setPrototypeOf(res, this.#resPrototype);
    for (const name of ['url', 'method'] as const) {
      // Piped middleware rewrites for the layer alone, since the request may yet be the host's.
      const isTakenBack = !routingOf(this.request) || req[name] === this.#shown[name];
      if (isTakenBack && req[name] !== this.#before[name]) req[name] = this.#before[name];
    }
  }
}
