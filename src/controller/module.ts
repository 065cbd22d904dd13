import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { resolvePath } from '../core/aliases';
import { BUILT_IN, withApp } from '../core/app-context';
import { withBehaviors } from '../core/behaviors';
import { didYouMean, invalidOption, PikoError } from '../core/errors';
import { EventHandler } from '../core/events';
import { createInjected, type Overrides } from '../core/inject';
import { kebabCase } from '../core/naming';
import { createObject, type ObjectDefinition } from '../core/objects';
import { outsideScope } from '../core/scope';
import { isSubclass, type Class } from '../core/types';
import { HANDLER_VALUE } from '../router/pattern';
import type { Routes } from '../router/router';
import type { AssetBundle } from '../view/asset-bundle';
import type { Controller } from './controller';
import type { Filters } from './filters';
import { refuseInstanceFilters, refuseStaticFields } from './misplaced';
import type { ModularApplication } from '../app/modular-application';

/** A module's class, or `{ class, ...fields }`. */
export type ModuleDefinition = Class<Module> | ObjectDefinition<Module>;

const owners = new WeakMap<Module, { app: ModularApplication; children: ModuleSet }>();

/** A feature's controllers, views and routes. It may define `init()`, and `bootstrap()` for work before any request. */
export class Module extends withBehaviors(EventHandler) {
  /** @internal */
  static readonly [BUILT_IN] = true;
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
  /** Routes with whole paths and whole handlers. The application's own routes win over them. */
  routes: Routes = {};
  /** Bundles to serve from boot, and to register by name. */
  assets: readonly Class<AssetBundle>[] = [];
  /** With `false`, its requests neither read nor write a session. Submodules follow unless they set their own. */
  enableSession: boolean | undefined;

  /** The application that it belongs to. */
  getApplication(): ModularApplication {
    return ownerOf(this).app;
  }

  /** A submodule, by its id or a path of ids. */
  getModule<T extends Module = Module>(id: string): T {
    return ownerOf(this).children.get(id) as T;
  }

  /** Builds an object whose constructor may `inject` the application's components. */
  createObject<T extends object>(type: Class<T>, overrides?: Overrides): T {
    return createInjected(this.getApplication().context, type, overrides);
  }
}

function ownerOf(module: Module): { app: ModularApplication; children: ModuleSet } {
  const owner = owners.get(module);
  if (owner) return owner;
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

/** The modules of an application, or the submodules of a module. Each is made once. */
export class ModuleSet {
  readonly #made = new Map<string, Module>();

  constructor(
    private readonly app: ModularApplication,
    private readonly definitions: () => Record<string, ModuleDefinition>,
    private readonly parent?: Module,
  ) {}

  get(path: string): Module {
    const [id = '', ...rest] = path.split('/');
    const definitions = this.definitions();
    if (!this.#made.has(id) && !Object.hasOwn(definitions, id)) {
      const where = this.parent ? `"${routeOf(this.parent)}" has no submodule` : 'there is no module';
      throw new PikoError('E_UNKNOWN_MODULE', `${where} "${id}".${didYouMean(id, this.#ids())}`);
    }
    const module = this.#made.get(id) ?? this.add(definitions[id]!, id);
    return rest.length > 0 ? module.getModule(rest.join('/')) : module;
  }

  /** With their submodules, at any depth. */
  all(): Module[] {
    return this.#ids()
      .map((id) => this.get(id))
      .flatMap((module) => [module, ...ownerOf(module).children.all()]);
  }

  add(definition: ModuleDefinition, key?: string): Module {
    const type: unknown = typeof definition === 'function' ? definition : definition?.class;
    if (!isSubclass(type, Module)) throw invalidOption(`The module "${key}"`, 'a subclass of Module', type);
    const adopt = (module: Module): void => {
      module.id = key ?? (module.id || kebabCase(type.name.replace(/Module$/, '')));
      if (!HANDLER_VALUE.test(module.id))
        throw invalidOption(`The id of ${type.name}`, 'letters, digits, "_" and "-"', module.id);
      module.parent = this.parent;
      module.basePath = this.#basePathOf(module);
      refuseInstanceFilters(module);
      refuseStaticFields(type);
      owners.set(module, { app: this.app, children: new ModuleSet(this.app, () => module.modules, module) });
      this.#made.set(module.id, module);
    };
    return outsideScope(() => withApp(this.app.context, () => createObject(definition, adopt)));
  }

  #ids(): string[] {
    return [...new Set([...Object.keys(this.definitions()), ...this.#made.keys()])];
  }

  #basePathOf({ basePath, id }: Module): string {
    if (basePath || !this.parent) return resolvePath(basePath || `@app/modules/${id}`, this.app.context);
    const nested = join(this.parent.basePath, 'modules', id);
    return existsSync(nested) ? nested : join(this.parent.basePath, id);
  }
}
