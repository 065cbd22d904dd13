import { toError } from '../core/errors';
import { isHeard, type Event } from '../core/events';
import { andThen, type MaybePromise } from '../core/maybe-promise';
import type { Class } from '../core/types';
import { throwBodyError } from '../http/body';
import { HttpException, publicFacts } from '../http/exception';
import type { PikoRequest } from '../http/request';
import { PikoResponse } from '../http/response';
import { createController, INVOKE, RECOVER, type Controller } from './controller';
import type { DeclaredAction } from '../boot/controller-actions';
import { resetResTaken, type Endpoint } from '../dispatch/result';
import { AfterActionEvent, BeforeActionEvent, CreateControllerEvent } from './events';
import type { CompiledFilter } from './filters';
import { refuseInstanceFilters } from './misplaced';
import { ancestry, routeOf, type Module } from './module';
import { compileParams, gatherParams } from './params';
import { checkResponse, compose, recovering, type Recover, type Step } from '../dispatch/pipeline';

export interface ControllerEntry {
  readonly id: string;
  readonly type: Class<Controller>;
  readonly module: Module;
  readonly viewPath: string;
}

type Params = Record<string, unknown>;
type Ids = Readonly<Record<'module' | 'controller' | 'action', string>>;

/** One action of one controller, with its parameters and filters compiled. */
export class Action implements Endpoint {
  /** Such as `blog/post/view`. */
  readonly handler: string;
  /** The handler, and the shorter forms of it that leave out `index` and `default`. */
  spellings: readonly string[] = [];
  readonly #readParams: (request: PikoRequest) => MaybePromise<Params>;
  #run: Step | undefined;
  #ids: Ids | undefined;
  #label: string | undefined;

  constructor(
    readonly controller: ControllerEntry,
    readonly id: string,
    readonly declared: DeclaredAction,
    readonly filters: readonly CompiledFilter[],
  ) {
    this.handler = [routeOf(controller.module), controller.id, id].join('/');
    this.#readParams = declared.params ? compileParams(declared.params, this.label) : gatherParams;
  }

  get ids(): Ids {
    return (this.#ids ??= { module: routeOf(this.controller.module), controller: this.controller.id, action: this.id });
  }

  get label(): string {
    return (this.#label ??= `${this.controller.type.name}.${this.declared.method}()`);
  }

  get recover(): Recover | undefined {
    if (!(RECOVER in this.controller.type.prototype)) return undefined;
    return (error, request) => this.#create(request)[RECOVER]!(toError(error));
  }

  /** Composed on first use: a larger heap slows every request, and most actions of a large application are rare. */
  get run(): Step {
    if (this.#run) return this.#run;
    const { recover } = this;
    const call: Step = (request) => {
      throwBodyError(request.scope);
      return this.#call(this.#create(request), this.#readParams);
    };
    const queue = this.filters.map(({ middleware }) => middleware);
    return (this.#run = recovering(this.#wrap(compose(queue, call, recover)), recover));
  }

  /** Runs it as the error page. The filters stay out, since one of them may be what has failed. */
  showError(request: PikoRequest, exception: Error): MaybePromise<PikoResponse> {
    const { status, headers } = publicFacts(exception);
    const params = { ...request.scope.mountParams, exception };
    request.scope.owned = true;
    return this.#wrap((routed) => {
      const controller = this.#create(routed);
      controller.response = new PikoResponse('', { status, headers });
      return this.#call(controller, () => params);
    })(request.withRouting({ ids: this.ids, params }));
  }

  #wrap(step: Step): Step {
    const { module } = this.controller;
    const decisive = ancestry(module).findLast(({ enableSession }) => enableSession !== undefined);
    return module.getApplication().wrapAction(step, decisive?.enableSession ?? true);
  }

  #create(request: PikoRequest): Controller {
    const { id, module, viewPath, type } = this.controller;
    resetResTaken(request);
    const controller = createController(type, { id, module, viewPath, request });
    refuseInstanceFilters(controller);
    return controller;
  }

  #call(
    controller: Controller,
    readParams: (request: PikoRequest) => MaybePromise<Params>,
  ): MaybePromise<PikoResponse> {
    if (isHeard(BeforeActionEvent) || isHeard(AfterActionEvent) || isHeard(CreateControllerEvent)) {
      return this.#callWithEvents(controller, readParams);
    }
    return controller[INVOKE](this, () =>
      andThen(readParams(controller.request), (params) => this.#invoke(controller, params)),
    );
  }

  async #callWithEvents(
    controller: Controller,
    readParams: (request: PikoRequest) => MaybePromise<Params>,
  ): Promise<PikoResponse> {
    await announce(controller, new CreateControllerEvent(controller));
    const response = await controller[INVOKE](this, async () => {
      const before = await announce(
        controller,
        new BeforeActionEvent(controller, this.id, await readParams(controller.request)),
      );
      if (before.response) return before.response;
      if (!before.isValid) throw new HttpException(403);
      return this.#invoke(controller, before.params);
    });
    const after = await announce(controller, new AfterActionEvent(controller, this.id, response));
    return checkResponse(after.response, 'A listener of AfterActionEvent');
  }

  #invoke(controller: Controller, params: Params): unknown {
    return (controller as unknown as Record<string, (params: Params) => unknown>)[this.declared.method]!(params);
  }
}

/** Lets an event rise from the controller through its modules to the application. */
async function announce<E extends Event>(controller: Controller, event: E): Promise<E> {
  const { module } = controller;
  for (const handler of [controller, ...ancestry(module).reverse(), module.getApplication()])
    await handler.triggerAsync(event);
  return event;
}
