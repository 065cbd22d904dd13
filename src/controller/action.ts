import { ByClass } from '../core/by-class';
import { hasListeners } from '../core/events';
import { andThen, isPromise, type MaybePromise } from '../core/maybe-promise';
import type { Class } from '../core/types';
import { composeEndpoint, type Endpoint, type EndpointWrapper } from '../dispatch/endpoint';
import { checkResponse, type Processor, type Recover, type Step } from '../dispatch/pipeline';
import { withStatusOf, withTypeOf } from '../dispatch/result';
import { HttpException, publicFacts } from '../http/exception';
import { routingOf, scopeOf, type PikoRequest } from '../http/request';
import { PikoResponse, type Answer } from '../http/response';
import type { Route } from '../router/pattern';
import { createController, respondPlainly, type Controller } from './controller';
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
type ActionMethod = (params: Params) => unknown;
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
  readonly run: Step;
  /** Set once `piko.action()` has put it on a route of the host's. It lists the `url` options that were given. */
  hostUrls: Route[] | undefined;
  /** Its module and that module's parents, the outermost first. */
  readonly #modules: readonly Module[];
  readonly #kind: ControllerKind;
  readonly #readParams: ReadParams;

  constructor(
    readonly controller: ControllerEntry,
    readonly id: string,
    readonly declared: DeclaredAction,
    readonly namedFilters: readonly CompiledFilter[],
    wrappers: readonly EndpointWrapper[],
  ) {
    const { module, type } = controller;
    const kind = (this.#kind = controllerKinds.get(type));
    this.#modules = ancestry(module);
    this.ids = { module: routeOf(module), controller: controller.id, action: id };
    this.handler = Object.values(this.ids).join('/');
    this.label = `${type.name}.${declared.method}()`;
    this.filters = namedFilters.map(({ processor }) => processor);
    this.recover = kind.recover && ((error, request) => kind.recover!(this.#createController(request), error));
    this.#readParams = declared.params
      ? compileParams(declared.params, this.label)
      : (kind.gatherParams ?? gatherParams);
    this.run = composeEndpoint(this, wrappers);
  }

  get enableSession(): boolean {
    return this.#modules.findLast((each) => each.enableSession !== undefined)?.enableSession ?? true;
  }

  /** Whether only a route that names the action may reach it, and no implicit path or dynamic handler. */
  get isClosed(): boolean {
    return this.hostUrls !== undefined || this.#modules.some((each) => each.implicitRoutes === false);
  }

  /** Calls the action as the error page. The response starts with the error's status, and no parameter is cast. */
  callWithError(request: PikoRequest, error: Error): Answer {
    scopeOf(request).resTaken = false;
    const { status, headers } = publicFacts(error);
    return this.call(request, new PikoResponse('', { status, headers }));
  }

  /** Each step waits only for a promise, so an action that has nothing to wait for runs from start to end at once. */
  call(request: PikoRequest, errorResponse?: PikoResponse): Answer {
    const controller = this.#createController(request);
    if (errorResponse) controller.response = errorResponse;
    const isErrorPage = errorResponse !== undefined;
    const response = hasListeners(CreateControllerEvent)
      ? bubble(new CreateControllerEvent(controller)).then(() => this.#runAction(controller, request, isErrorPage))
      : this.#runAction(controller, request, isErrorPage);
    const final = andThen(response, (ready) => this.#afterAction(controller, ready));
    return isErrorPage ? final : andThen(final, (ready) => withStatusOf(scopeOf(request).res, ready));
  }

  /** Reads the parameters, calls the method, and makes a response of its result. */
  #runAction(controller: Controller, request: PikoRequest, isErrorPage: boolean): Answer {
    const early = this.#kind.answerEarly?.(controller, this.id);
    if (early) return early;
    const params = isErrorPage ? routingOf(request)!.params : this.#readParams(controller.request);
    const result = isPromise(params)
      ? params.then((values) => this.#callMethod(controller, values))
      : this.#callMethod(controller, params);
    return andThen(result, (value) => {
      if (!isErrorPage) controller.response = withTypeOf(scopeOf(request).res, controller.response);
      return this.#kind.respond(controller, value, this.label);
    });
  }

  #afterAction(controller: Controller, response: PikoResponse): Answer {
    if (!hasListeners(AfterActionEvent)) return response;
    return bubble(new AfterActionEvent(controller, this.id, response)).then((event) =>
      checkResponse(event.response, 'A listener of AfterActionEvent'),
    );
  }

  #createController(request: PikoRequest): Controller {
    const { id, module, viewPath, type } = this.controller;
    const controller = createController(type, { id, module, viewPath, request });
    refuseInstanceFilters(controller);
    return controller;
  }

  #callMethod(controller: Controller, params: Params): unknown {
    if (!hasListeners(BeforeActionEvent)) return this.#methodOf(controller).call(controller, params);
    return bubble(new BeforeActionEvent(controller, this.id, params)).then((event) => {
      if (event.response) return event.response;
      if (!event.isValid) throw new HttpException(403);
      return this.#methodOf(controller).call(controller, event.params);
    });
  }

  #methodOf(controller: Controller): ActionMethod {
    return Reflect.get(controller, this.declared.method) as ActionMethod;
  }
}

/** Triggers an event on the controller, then on its modules from the inside out, then on the application. */
async function bubble<E extends { controller: Controller }>(event: E): Promise<E> {
  const { module } = event.controller;
  for (const target of [event.controller, ...ancestry(module).reverse(), module.getApplication()]) {
    await target.triggerAsync(event);
  }
  return event;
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
  /**
   * Calls `read` with a controller that is made at boot, with no request. Returns nothing if that fails because a
   * request is needed.
   */
  readonly sample: <C extends Controller, T>(read: (controller: C) => T) => T | undefined;
}

/** What sets a kind of controller apart, such as REST's. */
export interface ControllerKind {
  /** Checks a class and limits its actions, at boot. */
  prepare?(type: Class<Controller>, preparation: Preparation): void;
  /** May answer or throw in place of the action, before its parameters are read. */
  answerEarly?(controller: Controller, actionId: string): PikoResponse | undefined;
  /** Reads the parameters of an action that declares none. */
  readonly gatherParams?: ReadParams;
  /** Makes a response of what the action has returned. `label` names the action in messages. */
  respond(controller: Controller, result: unknown, label: string): Answer;
  /** Answers an error of the action or its filters. */
  recover?(controller: Controller, error: unknown): Answer;
}

export const controllerKinds = new ByClass<ControllerKind>({ respond: respondPlainly });
