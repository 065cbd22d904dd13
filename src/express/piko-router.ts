import type { NextFunction, Request, RequestHandler, Response } from 'express';
import { Application } from '../app/application';
import type { ModularConfig } from '../app/config';
import { ModularApplication } from '../app/modular-application';
import { Module } from '../controller/module';
import { serve } from '../dispatch/serve';
import { invalidOption, toError } from '../core/errors';
import { isSubclass, type Class } from '../core/types';
import { loadConfig } from './config-file';

/** An Express handler that serves a Piko application. */
export interface PikoHandler<App extends Application = Application> extends RequestHandler {
  /** The booted application. Requests wait for it. If it fails and nobody catches that, the process ends. */
  readonly ready: Promise<App>;
}

const boots = new WeakMap<object, Promise<Application>>();

/**
 * Mounts a Piko application in an Express app. A request that it does not own goes on to the next handler untouched.
 * With no argument it loads `piko.config` from the working directory.
 *
 * @example app.use(pikoRouter());
 */
export function pikoRouter(config?: ModularConfig): PikoHandler<ModularApplication>;
/** Mounts an application that you have constructed. */
export function pikoRouter<App extends Application>(application: App): PikoHandler<App>;
/** Mounts one module. Its id stays in handlers, and is left out of paths. */
export function pikoRouter(module: Class<Module>, config?: ModularConfig): PikoHandler<ModularApplication>;
export function pikoRouter(source?: ModularConfig | Application | Class<Module>, config?: ModularConfig): PikoHandler {
  const booting = boot(source, config);
  const handler = whenBooted(booting, serve);
  boots.set(handler, booting);
  // A promise of its own, so that waiting requests do not count as having caught a failed boot.
  return Object.assign(handler, { ready: booting.then((app) => app) });
}

async function boot(
  source: ModularConfig | Application | Class<Module> | undefined,
  config?: ModularConfig,
): Promise<Application> {
  let app: Application;
  if (source instanceof Application) app = source;
  else if (isSubclass(source, Module)) app = new ModularApplication(config).mountAlone(source);
  else app = new ModularApplication(source ?? (await loadConfig(process.cwd())));
  await app.boot();
  return app;
}

/** The boot of the application behind a handler, if `pikoRouter` has made that handler. */
export function bootOf(handler: unknown): Promise<Application> | undefined {
  return boots.get(handler as object);
}

export function requireBootOf(router: PikoHandler, argument: string): Promise<Application> {
  const booting = bootOf(router);
  if (booting) return booting;
  throw invalidOption(argument, 'what pikoRouter() has returned', router);
}

/** An Express handler that holds requests back until the application is there. */
export function whenBooted(
  booting: Promise<Application>,
  handle: (app: Application, req: Request, res: Response, next: NextFunction) => void,
): RequestHandler {
  let booted: Application | undefined;
  booting.then(
    (app) => (booted = app),
    () => undefined,
  );
  return function piko(req, res, next) {
    if (booted) handle(booted, req, res, next);
    else booting.then((app) => handle(app, req, res, next)).catch((error) => next(toError(error)));
  };
}
