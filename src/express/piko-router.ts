import type { RequestHandler } from 'express';
import { Application } from '../app/application';
import type { ModularConfig } from '../app/config';
import { ModularApplication } from '../app/modular-application';
import { internalsOf } from '../boot/engine';
import { Module } from '../controller/module';
import { refuseOtherCopy } from '../core/copies';
import { isSubclass, type Class } from '../core/types';
import type { Checked, Handler } from '../router/handlers';
import { actionFor, type ActionOptions } from './action';
import { Boot } from './boot';
import { loadConfig } from './config-file';

/** An Express handler that serves a Piko application. */
export interface PikoHandler<App extends Application = Application> extends RequestHandler {
  /** The booted application. Requests wait for it. If it fails and nobody catches that, the process ends. */
  readonly ready: Promise<App>;
  /**
   * An Express handler that runs one action, as the last function of a route that stays on Express.
   *
   * @example router.put('/:id', allow('write'), piko.action('pets/pet/update', { old: updatePet }));
   */
  action<Old>(handler: Handler, options: Omit<ActionOptions, 'old'> & { old: Old | UnlessTyped<Old> }): Old;
  // The signature above gives an inline `old` the route's `req.params`. The compiler does that only while `Old` is
  // the one type parameter, and has no constraint and no default.
  /** The same with no `old`, or with a handler whose name the compiler does not know. */
  action<H extends string, Old extends CallableFunction = RequestHandler>(
    handler: Checked<H>,
    options?: ActionOptions<Old>,
  ): Old;
}

/** Gives an inline `old` its parameters' types when the call is not an argument of a route. */
type UnlessTyped<Old> = [Old] extends [CallableFunction] ? never : RequestHandler;

type Source = ModularConfig | Application | Class<Module> | undefined;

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
  const booting = createAndBoot(source, config);
  const boot = new Boot(booting.then(internalsOf));
  const router = boot.handlerFor(({ mount }) => mount.serve.bind(mount));
  const action = (handler: string, options?: ActionOptions): RequestHandler => actionFor(boot, handler, options);
  // `ready` is a new promise. Waiting requests catch `boot.done`, and a failed boot that the user has not caught must
  // still end the process.
  return Object.assign(router, { ready: boot.done.then(() => booting), action, pikoBoot: boot }) as PikoHandler;
}

async function createAndBoot(source: Source, config?: ModularConfig): Promise<Application> {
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
