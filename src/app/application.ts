import type { Server } from 'node:http';
import { Engine } from '../boot/engine';
import type { Middleware } from '../controller/filters';
import { getAlias, setAlias } from '../core/aliases';
import { builtIn, registerApp, type AppContext } from '../core/app-context';
import { withBehaviors } from '../core/behaviors';
import { ByClass } from '../core/by-class';
import { EventHandler } from '../core/events';
import type { AbstractClass } from '../core/types';
import { runInScope, type ErrorHandler, type RequestHandler } from '../dispatch/pipeline';
import type { PikoRequest } from '../http/request';
import type { PikoResponse } from '../http/response';
import { Router } from '../router/router';
import { checkConfig, createContext, type ApplicationConfig } from './config';
import { listen } from './standalone';

/** The classes of application that have modules. */
export const modular = new ByClass(false);

/** Aliases, components and a queue of middleware. `ModularApplication` and `FastApplication` add routing. */
export class Application extends withBehaviors(EventHandler) implements RequestHandler {
  static {
    builtIn.set(this, true);
  }

  /** Answers errors in place of the host. */
  errorHandler: ErrorHandler | undefined;
  readonly #context: AppContext;
  readonly #engine: Engine;

  constructor(config: ApplicationConfig = {}) {
    super();
    checkConfig(config, modular.get(new.target));
    registerApp((this.#context = createContext(config)));
    this.errorHandler = config.errorHandler;
    this.#engine = new Engine(this, this.#context, config, modular.get(new.target));
    const router = this.getComponent(Router);
    router.baseUri = config.baseUri ?? router.baseUri;
    router.caseSensitive = config.caseSensitive ?? router.caseSensitive;
    router.host = config.host ?? router.host;
    router.protocol = config.protocol ?? router.protocol;
    for (const middleware of config.middleware ?? []) this.pipe(middleware);
  }

  /** The folder that `@app` stands for. */
  get basePath(): string {
    return this.#context.aliases.get('@app')!;
  }

  /** The language. Set during a request, it holds for that request alone. */
  get language(): string {
    return this.#context.language.value;
  }
  set language(language: string) {
    this.#context.language.value = language;
  }

  /** The one instance of a component, by its class or its id. */
  getComponent<T>(type: AbstractClass<T>): T;
  getComponent<T = unknown>(id: string): T;
  getComponent(key: string | AbstractClass): unknown {
    return this.#context.components.get(key);
  }

  /** `Piko.getAlias` for this application, from anywhere. */
  getAlias(path: string): string | false {
    return getAlias(path, this.#context);
  }

  /** Defines an alias for this application. */
  setAlias(alias: string, path: string): void {
    setAlias(this.#context, alias, path);
  }

  /** Adds middleware to the end of the queue. It runs for every request that reaches the mount, owned or not. */
  pipe(middleware: Middleware): this {
    this.#engine.pipe(middleware);
    return this;
  }

  /** Runs a request through the queue and the routes. */
  handle(request: PikoRequest): Promise<PikoResponse> {
    return runInScope(this.#engine.mount.pipeline, request);
  }

  /** Serves the application alone, with no host, and resolves once it is listening. */
  run(port: number, host?: string): Promise<Server> {
    return listen(this.#engine, port, host);
  }
}
