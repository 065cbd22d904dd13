import type { Server } from 'node:http';
import { getAlias, setAlias } from '../core/aliases';
import { BUILT_IN, registerApp, reportError, whileBooting, type AppContext } from '../core/app-context';
import { withBehaviors } from '../core/behaviors';
import { PikoError } from '../core/errors';
import { EventHandler, isHeard } from '../core/events';
import { outsideScope } from '../core/scope';
import type { AbstractClass } from '../core/types';
import type { PikoRequest } from '../http/request';
import { UNHANDLED, type PikoResponse } from '../http/response';
import { Router } from '../router/router';
import { ASSET_ROOT } from '../view/asset-catalogue';
import { View } from '../view/view';
import { APPLICATION_OPTIONS, checkConfig, createContext, type ApplicationConfig } from './config';
import { serveAsset } from '../dispatch/asset';
import type { ActionWrapper } from '../dispatch/result';
import { InitEvent } from '../controller/events';
import { actionListsOf } from '../controller/filters';
import { checkMiddleware, compose, nameOf, promised } from '../dispatch/pipeline';
import type { ErrorHandler, Middleware, RequestHandler, Step } from '../dispatch/pipeline';
import { listen } from './standalone';

/** Aliases, components and a queue of middleware. `ModularApplication` and `FastApplication` add routing. */
export class Application extends withBehaviors(EventHandler) implements RequestHandler {
  /** @internal */
  static readonly [BUILT_IN] = true;
  /** @internal */
  static readonly optionChecks = APPLICATION_OPTIONS;

  /** Answers errors in place of the host. */
  errorHandler: ErrorHandler | undefined;
  /** @internal */
  readonly context: AppContext;
  /** @internal */
  readonly router: Router;
  /** @internal */
  readonly when: ApplicationConfig['when'];
  /** @internal */
  readonly actionWrappers: ActionWrapper[] = [];
  /** @internal The piped middleware, then routing. Absent while nothing is piped. */
  queue: Step | undefined;
  /** @internal */
  readonly middleware: Middleware[] = [];
  readonly #attached = new Set<object>();
  readonly #assets: NonNullable<ApplicationConfig['assets']>;
  #boot: Promise<void> | undefined;
  #booted = false;

  constructor(config: ApplicationConfig = {}) {
    super();
    checkConfig(config, new.target.optionChecks);
    this.context = createContext(config);
    registerApp(this.context);
    this.errorHandler = config.errorHandler;
    this.when = config.when;
    this.#assets = config.assets ?? [];
    const router = (this.router = this.getComponent(Router));
    router.app = this.context;
    router.baseUri = config.baseUri ?? router.baseUri;
    router.host = config.host ?? router.host;
    router.protocol = config.protocol ?? router.protocol;
    for (const middleware of config.middleware ?? []) this.pipe(middleware);
  }

  /** The folder that `@app` stands for. */
  get basePath(): string {
    return this.context.aliases.get('@app')!;
  }

  /** The language. Set during a request, it holds for that request alone. */
  get language(): string {
    return this.context.language.value;
  }
  set language(language: string) {
    this.context.language.value = language;
  }

  /** The one instance of a component, by its class or its id. */
  getComponent<T>(type: AbstractClass<T>): T;
  getComponent<T = unknown>(id: string): T;
  getComponent(key: string | AbstractClass): unknown {
    return this.context.components.get(key);
  }

  /** `Piko.getAlias` for this application, from anywhere. */
  getAlias(path: string): string | false {
    return getAlias(path, this.context);
  }

  /** Defines an alias for this application. */
  setAlias(alias: string, path: string): void {
    setAlias(this.context, alias, path);
  }

  /** Adds middleware to the end of the queue. It runs for every request that reaches the mount, owned or not. */
  pipe(middleware: Middleware): this {
    checkMiddleware(middleware, 'A middleware');
    if (actionListsOf(middleware).length > 0) {
      throw new PikoError(
        'E_INVALID_MIDDLEWARE',
        `${nameOf(middleware)} names actions, but piped middleware runs before routing. Put it in "static filters".`,
      );
    }
    this.middleware.push(middleware);
    this.queue = compose(this.middleware, this.#route);
    if (this.#booted) this.attachOnce(middleware).catch(reportError);
    return this;
  }

  /** Runs a request through the queue and the routes. */
  handle(request: PikoRequest): Promise<PikoResponse> {
    return promised(this.queue ?? this.#route, request);
  }

  /** Serves the application alone, with no host, and resolves once it is listening. */
  run(port: number, host?: string): Promise<Server> {
    return listen(this, port, host);
  }

  /** @internal */
  boot(): Promise<void> {
    return (this.#boot ??= outsideScope(async () => {
      // Lets the lines after `pikoRouter(app)` still add listeners and middleware.
      await Promise.resolve();
      for (const component of this.context.components.builtIns()) await this.attachOnce(component as object);
      for (const bundle of this.#assets) this.getComponent(View).assetCatalogue.get(bundle);
      await this.bootstrapModules();
      if (isHeard(InitEvent)) await whileBooting(this.context, () => this.triggerAsync(new InitEvent(this)));
      for (const middleware of this.middleware) await this.attachOnce(middleware);
      await this.compile();
      this.#booted = true;
    }));
  }

  /** @internal */
  async attachOnce(target: Pick<Middleware, 'attach'>): Promise<void> {
    if (!target.attach || this.#attached.has(target)) return;
    this.#attached.add(target);
    await whileBooting(this.context, () => target.attach?.(this));
  }

  /** @internal */
  wrapAction(step: Step, enableSession: boolean): Step {
    return this.actionWrappers.reduceRight((next, wrap) => wrap(next, { enableSession }), step);
  }

  /** @internal The step that answers a path, when the application owns it. */
  match(path: string, method: string): Step | undefined {
    const segments = this.router.segmentsOf(path);
    return segments && (this.#matchAsset(segments, method) ?? this.matchEndpoint(segments, method));
  }

  /** @internal */
  protected matchEndpoint(_segments: readonly string[], _method: string): Step | undefined {
    return undefined;
  }

  /** @internal Has the boot fail unless `handler` names an action. */
  requireHandler(handler: string, source: string): void {
    throw new PikoError(
      'E_UNKNOWN_ACTION',
      `${source} points to "${handler}", but this application has no actions. Give a path.`,
    );
  }

  /** @internal */
  protected async bootstrapModules(): Promise<void> {}

  /** @internal */
  protected async compile(): Promise<void> {}

  readonly #route: Step = (request) =>
    this.match(request.getUri().getPath(), request.getMethod())?.(request) ?? UNHANDLED;

  #matchAsset(segments: readonly string[], method: string): Step | undefined {
    if (segments[0] !== ASSET_ROOT || (method !== 'GET' && method !== 'HEAD')) return undefined;
    const file = this.getComponent(View).assetCatalogue.fileAt(segments);
    return file && serveAsset(file);
  }
}
