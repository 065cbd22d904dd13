import type { ModularApplication } from '../app/modular-application';
import { builtIn, type AppContext } from '../core/app-context';
import { withBehaviors } from '../core/behaviors';
import { PikoError } from '../core/errors';
import { EventHandler } from '../core/events';
import { createInjected, type Overrides } from '../core/inject';
import type { ObjectDefinition } from '../core/objects';
import type { Class } from '../core/types';
import type { PikoRequest } from '../http/request';
import type { PikoResponse } from '../http/response';
import type { Routes } from '../router/router';
import type { AssetBundle } from '../view/asset-bundle';
import type { Controller } from './controller';
import type { Filters } from './filters';

/** A module's class, or `{ class, ...fields }`. */
export type ModuleDefinition = Class<Module> | ObjectDefinition<Module>;

/** What a module and its controllers have of their application. */
export interface ModuleContext {
  readonly app: ModularApplication;
  readonly context: AppContext;
  forward(request: PikoRequest, handler: string, params: Record<string, unknown>): Promise<PikoResponse>;
}

type OwnContext = ModuleContext & { readonly submodules: { get(path: string): Module; all(): Module[] } };

/** The boot adds each module that it makes. */
export const moduleContexts = new WeakMap<Module, OwnContext>();

/** A feature's controllers, views and routes. It may define `init()`, and `bootstrap()` for work before any request. */
export class Module extends withBehaviors(EventHandler) {
  static {
    builtIn.set(this, true);
  }

  /** Filters around every action of this module and its submodules. */
  declare static filters?: Filters;

  /** Its key in `modules`, else what the class sets here, else taken from the class name. */
  id = '';
  /** The module that it is a submodule of. */
  parent: Module | undefined;
  /** The folder that holds `controllers/` and `views/`; `@app/modules/<id>` by default. */
  basePath = '';
  /** The folder of its controllers' layouts; by default its parent's, else `@app/layouts`. */
  layoutPath: string | undefined;
  /** A layout for its controllers to adopt with `layout = this.module.layout`. They do not inherit it. */
  layout: string | boolean | undefined;
  /** Submodules by id. */
  modules: Record<string, ModuleDefinition> = {};
  /** Controllers by id, beside or in place of the files in `controllers/`. */
  controllerMap: Record<string, Class<Controller>> = {};
  /**
   * Functions that load controllers at boot, by id. They let a bundler find the files, without loading them early.
   *
   * @example controllerLoaders = { post: () => import('./controllers/PostController.js') };
   */
  controllerLoaders: Record<string, () => unknown> = {};
  /** Routes with whole paths and whole handlers. The application's own routes win over them. */
  routes: Routes = {};
  /** Bundles to serve from boot, and to register by name. */
  assets: readonly Class<AssetBundle>[] = [];
  /** With `false`, its requests neither read nor write a session. Submodules follow unless they set their own. */
  enableSession: boolean | undefined;
  /** With `false`, no implicit path and no dynamic handler reaches its actions, or those of its submodules. */
  implicitRoutes: boolean | undefined;

  /** The application that it belongs to. */
  getApplication(): ModularApplication {
    return contextOf(this).app;
  }

  /** A submodule, by its id or a path of ids. */
  getModule<T extends Module = Module>(id: string): T {
    return contextOf(this).submodules.get(id) as T;
  }

  /** Builds an object whose constructor may `inject` the application's components. */
  createObject<T extends object>(type: Class<T>, overrides?: Overrides): T {
    return createInjected(contextOf(this).context, type, overrides);
  }
}

export function contextOf(module: Module): OwnContext {
  const moduleContext = moduleContexts.get(module);
  if (moduleContext) return moduleContext;
  throw new PikoError('E_NO_APPLICATION', `${module.constructor.name} has no application yet. Use it from init() on.`);
}

/** A module and its parents, the outermost first. */
export function ancestry(module: Module): Module[] {
  return module.parent ? [...ancestry(module.parent), module] : [module];
}

/** A module's place in handlers, such as `blog/admin`. */
export function routeOf(module: Module): string {
  return ancestry(module)
    .map(({ id }) => id)
    .join('/');
}
