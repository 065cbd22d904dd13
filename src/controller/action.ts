import type { Response } from 'express';
import { ByClass } from '../core/by-class';
import { toError } from '../core/errors';
import { hasListeners } from '../core/events';
import { andThen, type MaybePromise } from '../core/maybe-promise';
import type { Class } from '../core/types';
import { checkResponse, type Processor, type Recover } from '../dispatch/pipeline';
import { resetResTaken, withTypeOf } from '../dispatch/result';
import type { Endpoint } from '../dispatch/compiled-app';
import { HttpException, publicFacts } from '../http/exception';
import { routingOf, scopeOf, type PikoRequest } from '../http/request';
import { PikoResponse, type Answer } from '../http/response';
import { invokePlain, createController, type Controller } from './controller';
import { AfterActionEvent, BeforeActionEvent, CreateControllerEvent } from './events';
import type { CompiledFilter } from './filters';
import { refuseInstanceFilters } from './misplaced';
import { ancestry, routeOf, type Module } from './module';
import { compileParams, gatherParams, type ParamsSpec } from './params';

export interface ControllerEntry {
  readonly id: string;
  readonly type: Class<Controller>;
  readonly module: Module;
  readonly viewPath: string;
}

type Params = Record<string, unknown>;
type ReadParams = (request: PikoRequest) => MaybePromise<Params>;

/** One action of one controller: it makes the controller, casts the parameters and calls the method. */
export class Action implements Endpoint {
  readonly ids: Readonly<Record<'module' | 'controller' | 'action', string>>;
  /** Such as `blog/post/view`. */
  readonly handler: string;
  /** The handler, and the shorter forms of it that leave out `index` and `default`. */
  readonly spellings: string[] = [];
  /** Such as `PostController.viewAction()`, for messages. */
  readonly label: string;
  readonly filters: readonly Processor[];
  readonly recover: Recover | undefined;
  readonly #kind: ControllerKind;
  readonly #readParams: ReadParams;

  constructor(
    readonly controller: ControllerEntry,
    readonly id: string,
    readonly declared: DeclaredAction,
    readonly namedFilters: readonly CompiledFilter[],
  ) {
    const { module, type } = controller;
    const kind = (this.#kind = controllerKinds.get(type));
    this.ids = { module: routeOf(module), controller: controller.id, action: id };
    this.handler = Object.values(this.ids).join('/');
    this.label = `${type.name}.${declared.method}()`;
    this.filters = namedFilters.map(({ processor }) => processor);
    this.recover = kind.recover && ((error, request) => kind.recover!(this.#create(request), toError(error)));
    this.#readParams = declared.params ? compileParams(declared.params, this.label) : gatherParams;
  }

  get enableSession(): boolean {
    return ancestry(this.controller.module).findLast((each) => each.enableSession !== undefined)?.enableSession ?? true;
  }

  call(request: PikoRequest): Answer {
    return this.#run(this.#create(request), this.#readParams, scopeOf(request).res);
  }

  /** Calls it as the error page, with the error's status and its parameters uncast. */
  callWithError(request: PikoRequest, error: Error): Answer {
    const { status, headers } = publicFacts(error);
    resetResTaken(request);
    const controller = this.#create(request);
    controller.response = new PikoResponse('', { status, headers });
    return this.#run(controller, () => routingOf(request)!.params);
  }

  #create(request: PikoRequest): Controller {
    const { id, module, viewPath, type } = this.controller;
    const controller = createController(type, { id, module, viewPath, request });
    refuseInstanceFilters(controller);
    return controller;
  }

  /** The action, between its events. Its kind, plain or REST, makes a response of what it returns. */
  #run(controller: Controller, readParams: ReadParams, res?: Response): Answer {
    const call = (): unknown =>
      andThen(readParams(controller.request), (params) => this.#callMethod(controller, params));
    const typed = (result: unknown): unknown => {
      if (res) controller.response = withTypeOf(res, controller.response);
      return result;
    };
    const created = announce(new CreateControllerEvent(controller));
    const response = andThen(created, () => this.#kind.invoke(controller, this, () => andThen(call(), typed)));
    const after = andThen(response, (given) => announce(new AfterActionEvent(controller, this.id, given)));
    return andThen(after, (event) => checkResponse(event.response, 'A listener of AfterActionEvent'));
  }

  #callMethod(controller: Controller, given: Params): unknown {
    return andThen(announce(new BeforeActionEvent(controller, this.id, given)), ({ response, isValid, params }) => {
      if (response) return response;
      if (!isValid) throw new HttpException(403);
      return (Reflect.get(controller, this.declared.method) as (params: Params) => unknown).call(controller, params);
    });
  }
}

/** Lets an event rise from the controller through its modules to the application. */
function announce<E extends { controller: Controller }>(event: E): MaybePromise<E> {
  if (!hasListeners(event.constructor as Class)) return event;
  const { module } = event.controller;
  const handlers = [event.controller, ...ancestry(module).reverse(), module.getApplication()];
  return handlers.reduce<MaybePromise<E>>((done, handler) => andThen(done, () => handler.triggerAsync(event)), event);
}

/** An action as its class declares it. */
export interface DeclaredAction {
  readonly method: string;
  params?: ParamsSpec;
  /** `never`: switched off, so that a route to it is no mistake but stays the host's. */
  reach?: 'routed' | 'never';
  /** The ids of its controller's actions whose routes also close its implicit path. */
  routedWith?: readonly string[];
  /** The methods that its controller lets in, for listings. */
  verbs?: readonly string[];
}

export interface Preparation {
  readonly actions: Map<string, DeclaredAction>;
  /** Marks a likely base class. */
  readonly hasSubclasses: boolean;
  /** Reads from a controller that has no request. It gives nothing when that fails for want of one. */
  readonly sample: <C extends Controller, T>(read: (controller: C) => T) => T | undefined;
}

/** What sets a kind of controller apart, such as REST's. */
export interface ControllerKind {
  /** Checks a class and limits its actions, at boot. */
  prepare?(type: Class<Controller>, preparation: Preparation): void;
  /** Makes the call, and a response of its result. */
  invoke(controller: Controller, action: { id: string; label: string }, call: () => unknown): Answer;
  /** Answers an error of the action or its filters. */
  recover?(controller: Controller, error: Error): Answer;
}

export const controllerKinds = new ByClass<ControllerKind>({ invoke: invokePlain });
