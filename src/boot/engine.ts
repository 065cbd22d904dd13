import type { Request } from 'express';
import type { Application } from '../app/application';
import type { ModularConfig } from '../app/config';
import type { ModularApplication } from '../app/modular-application';
import type { Action } from '../controller/action';
import { errorPageHandler } from '../controller/error-page';
import { InitEvent } from '../controller/events';
import type { Middleware } from '../controller/filters';
import { forward } from '../controller/forward';
import type { ModuleContext, Module, ModuleDefinition } from '../controller/module';
import { reportError, whileBooting, type AppContext } from '../core/app-context';
import { twoCopies } from '../core/copies';
import { PikoError } from '../core/errors';
import { hasListeners } from '../core/events';
import { outsideScope } from '../core/scope';
import type { Class } from '../core/types';
import type { CompiledApp, Match } from '../dispatch/compiled-app';
import { composeEndpoint, type Endpoint, type EndpointDefinition, type EndpointWrapper } from '../dispatch/endpoint';
import { PipedMiddleware } from '../dispatch/pipeline';
import { Mount } from '../dispatch/serve';
import { trimSlashes, type Route } from '../router/pattern';
import { fitsTrailingSlash, type MatchOptions } from '../router/match-options';
import type { RouteMap } from '../router/route-map';
import { routeMapOf, Router } from '../router/router';
import { ASSET_ROOT, type AssetCatalogue } from '../view/asset-catalogue';
import { assetsOf, View } from '../view/view';
import { ActionTable } from './action-table';
import { checkPiped } from './filters';
import { ModuleSet } from './module-set';

/** All that `pikoRouter`, the add-ons and the tools may do with an application, beyond what its users can. */
export type AppInternals = Pick<
  Engine,
  | 'compiled'
  | 'routes'
  | 'actions'
  | 'boot'
  | 'attach'
  | 'mountAlone'
  | 'endpointWrappers'
  | 'mount'
  | 'useOnHostRoute'
  | 'requireHandler'
  | 'waitFor'
>;

const engines = new WeakMap<Application, Engine>();

export function engineOf(app: Application): Engine {
  const engine = engines.get(app);
  if (engine) return engine;
  // This copy's add-on has been attached to an application that another copy made.
  throw twoCopies('The application that a filter, middleware or component was given');
}

export const internalsOf: (app: Application) => AppInternals = engineOf;

/** What works behind an `Application`: it boots it, and makes the `CompiledApp` that requests are served from. */
export class Engine {
  readonly compiled: CompiledApp;
  readonly mount: Mount;
  readonly routes: RouteMap;
  readonly modules: ModuleSet;
  /** What the routes lead to: the actions of a `ModularApplication`, or else the handlers of a `FastApplication`. */
  readonly actions: ActionTable | undefined;
  readonly #handlers = new Map<string, Endpoint>();
  /** A component adds its wrapper here in `attach()`, which the boot calls before it composes the endpoints. */
  readonly endpointWrappers: EndpointWrapper[] = [];
  readonly #piped = new PipedMiddleware();
  readonly #attached = new Set<object>();
  readonly #required: [handler: string, source: string][] = [];
  readonly #awaited: Promise<void>[] = [];
  readonly #toBootstrap: Set<string>;
  #boot: Promise<void> | undefined;
  #booted = false;

  constructor(
    private readonly app: Application,
    private readonly context: AppContext,
    private readonly config: ModularConfig,
    isModular: boolean,
  ) {
    engines.set(app, this);
    this.routes = Object.assign(routeMapOf(context.components.get(Router) as Router), { app: context });
    this.actions = isModular ? new ActionTable(this.routes, config, this.endpointWrappers) : undefined;
    this.#toBootstrap = new Set(config.bootstrap);
    const forwardTo: ModuleContext['forward'] = async (request, handler, params) =>
      forward(this.actions!.require(trimSlashes(handler), 'forward()'), request, params);
    const moduleContext = { app: app as ModularApplication, context, forward: forwardTo };
    this.modules = new ModuleSet(moduleContext, () => config.modules ?? {});
    this.compiled = {
      context,
      when: config.when?.bind(app),
      piped: this.#piped,
      match: (path, method, req) => this.#match(path, method, req),
      errorHandler: () => app.errorHandler,
    };
    this.mount = new Mount(this.compiled);
  }

  boot(): Promise<void> {
    return (this.#boot ??= outsideScope(async () => {
      const { app, context, modules } = this;
      // Lets the lines after `pikoRouter(app)` still add listeners and middleware.
      await Promise.resolve();
      for (const component of context.components.builtIns()) await this.attach(component as object);
      for (const bundle of this.config.assets ?? []) this.#assets.get(bundle);
      for (const bundle of modules.all().flatMap(({ assets }) => assets)) this.#assets.get(bundle);
      for (const module of [...this.#toBootstrap].map((id): Module & { bootstrap?(): unknown } => modules.get(id))) {
        if (module.bootstrap) await whileBooting(context, () => module.bootstrap?.());
      }
      if (hasListeners(InitEvent)) await whileBooting(context, () => app.triggerAsync(new InitEvent(app)));
      // `attach()` may pipe more middleware, so the queue is read anew each time.
      for (let at = 0; at < this.#piped.queue.length; at++) await this.attach(this.#piped.queue[at] as Middleware);
      for (const [id, handler] of this.#handlers) this.#composeHandler(id, handler);
      if (this.actions) await this.#compile(this.actions);
      await Promise.all(this.#awaited);
      this.#booted = true;
    }));
  }

  /** Puts one module at the root of the paths. It takes its options from `modules` if it is listed there. */
  mountAlone(type: Class<Module>): void {
    const classOf = (given: ModuleDefinition): unknown => (typeof given === 'function' ? given : given.class);
    const [listed] = Object.entries(this.config.modules ?? {}).find(([, given]) => classOf(given) === type) ?? [];
    const { id } = listed ? this.modules.get(listed) : this.modules.add(type);
    this.routes.hiddenPrefix = `${id}/`;
    this.#toBootstrap.add(id);
  }

  pipe(middleware: Middleware): void {
    checkPiped(middleware);
    this.#piped.add(middleware);
    if (this.#booted) this.attach(middleware).catch(reportError);
  }

  /** Calls `attach()`, unless that has been done. */
  async attach(target: Pick<Middleware, 'attach'>): Promise<void> {
    if (!target.attach || this.#attached.has(target)) return;
    this.#attached.add(target);
    await whileBooting(this.context, () => target.attach?.(this.app));
  }

  /** Has the boot wait for work that a synchronous call has begun, and fail with it. */
  waitFor(work: Promise<void>): void {
    work.catch((error) => this.#booted && reportError(error));
    if (!this.#booted) this.#awaited.push(work);
  }

  /** Has the boot fail unless `handler` names an action. `source` says who is asking. */
  requireHandler(handler: string, source: string): void {
    const problem = `${source} points to "${handler}", but this application has no actions. Give a path.`;
    if (!this.actions) throw new PikoError('E_UNKNOWN_ACTION', problem);
    this.#required.push([handler, source]);
  }

  /** Finds the action for `piko.action()`, and closes its other paths. `url` is the route's path, if it was given. */
  useOnHostRoute(handler: string, url: Route | undefined): Action {
    const source = 'piko.action()';
    if (!this.actions)
      throw new PikoError('E_UNKNOWN_ACTION', `${source} points to "${handler}", but this application has no actions.`);
    const action = this.actions.require(handler, source);
    if (action.declared.reach === 'never')
      throw new PikoError('E_UNKNOWN_ACTION', `${source} points to "${handler}", which its controller has left out.`);
    action.hostUrls = [...(action.hostUrls ?? []), ...(url ? [url] : [])];
    return action;
  }

  /** Adds a handler of a `FastApplication`. `addRoute` gets its id, and may refuse it by throwing. */
  addHandler(handler: EndpointDefinition, addRoute: (id: string) => void): void {
    const id = `handler-${this.#handlers.size}`;
    addRoute(id);
    this.#composeHandler(id, handler);
  }

  /** The boot does this again for each handler, since the components have added their wrappers by then. */
  #composeHandler(id: string, handler: EndpointDefinition): void {
    this.#handlers.set(id, { ...handler, run: composeEndpoint(handler, this.endpointWrappers) });
  }

  get #assets(): AssetCatalogue {
    return assetsOf(this.app.getComponent(View));
  }

  async #compile(actions: ActionTable): Promise<void> {
    for (const filter of await actions.load(this.modules.all())) await this.attach(filter);
    actions.checkRoutes();
    for (const [handler, source] of this.#required) actions.require(handler, source);
    if (!this.config.errorRoute) return;
    const page = (actions.errorPage = actions.require(trimSlashes(this.config.errorRoute), 'errorRoute'));
    this.app.errorHandler ??= errorPageHandler(page, this.endpointWrappers);
  }

  #match(path: string, method: string, req?: Request): ReturnType<CompiledApp['match']> {
    const matchOptions = this.routes.matchOptionsFor(path, req);
    const segments = this.routes.segmentsOf(path, matchOptions);
    if (!segments) return undefined;
    const isAsset = segments[0] === ASSET_ROOT && (method === 'GET' || method === 'HEAD');
    const file = isAsset && fitsTrailingSlash(matchOptions, false) && this.#assets.fileAt(segments);
    if (file) return file;
    const found = this.actions
      ? this.actions.match(segments, method, matchOptions)
      : this.#matchHandler(segments, method, matchOptions);
    if (!found) return undefined;
    const { endpoint, route } = found;
    return { endpoint, route, pattern: this.routes.baseUri + (route?.route.pattern ?? `/${segments.join('/')}`) };
  }

  #matchHandler(
    segments: readonly string[],
    method: string,
    matchOptions: MatchOptions,
  ): Omit<Match, 'pattern'> | undefined {
    const route = this.routes.table.match(segments, method, matchOptions);
    const endpoint = route && this.#handlers.get(route.handler);
    return endpoint && { endpoint, route };
  }
}
