import type { RequestHandler } from 'express';
import { Application } from '../app/application';
import type { ModularConfig } from '../app/config';
import { ModularApplication } from '../app/modular-application';
import { internalsOf, type AppInternals } from '../boot/engine';
import { Module } from '../controller/module';
import { serve } from '../dispatch/serve';
import { refuseOtherCopy } from '../core/copies';
import { invalidOption, toError } from '../core/errors';
import { isSubclass, type Class } from '../core/types';
import type { CompiledApp } from '../dispatch/compiled-app';
import { loadConfig } from './config-file';

/** An Express handler that serves a Piko application. */
export interface PikoHandler<App extends Application = Application> extends RequestHandler {
  /** The booted application. Requests wait for it. If it fails and nobody catches that, the process ends. */
  readonly ready: Promise<App>;
}

type Source = ModularConfig | Application | Class<Module> | undefined;

const boots = new WeakMap<object, Promise<AppInternals>>();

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
export function pikoRouter(source?: Source, config?: ModularConfig): PikoHandler {
  const booting = boot(source, config);
  const internals = booting.then(internalsOf);
  const handler = whenBooted(internals, serve);
  boots.set(handler, internals);
  // A promise of its own, so that waiting requests do not count as having caught a failed boot.
  return Object.assign(handler, { ready: booting.then((app) => app) });
}

async function boot(source: Source, config?: ModularConfig): Promise<Application> {
  for (const base of [Module, Application]) refuseOtherCopy("pikoRouter()'s argument", source, base);
  const isModule = isSubclass(source, Module);
  const app =
    source instanceof Application
      ? source
      : new ModularApplication(isModule ? config : (source ?? (await loadConfig(process.cwd()))));
  if (isModule) internalsOf(app).mountAlone(source);
  await internalsOf(app).boot();
  return app;
}

/** The boot of the application behind a handler, if `pikoRouter` has made that handler. */
export function bootOf(handler: unknown): Promise<AppInternals> | undefined {
  return boots.get(handler as object);
}

export function requireBootOf(router: PikoHandler, argument: string): Promise<AppInternals> {
  const booting = bootOf(router);
  if (booting) return booting;
  throw invalidOption(argument, 'what pikoRouter() has returned', router);
}

/** An Express handler that holds requests back until the application is there. */
export function whenBooted(booting: Promise<AppInternals>, handle: typeof serve): RequestHandler {
  let booted: CompiledApp | undefined;
  booting.then(({ compiled }) => (booted = compiled)).catch(() => undefined);
  return function piko(req, res, next) {
    if (booted) handle(booted, req, res, next);
    else booting.then(({ compiled }) => handle(compiled, req, res, next)).catch((error) => next(toError(error)));
  };
}
