import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { refuseInstanceFilters, refuseStaticFields } from '../controller/misplaced';
import {
  contextOf,
  moduleContexts,
  Module,
  routeOf,
  type ModuleContext,
  type ModuleDefinition,
} from '../controller/module';
import { resolvePath } from '../core/aliases';
import { withApp } from '../core/app-context';
import { refuseOtherCopy } from '../core/copies';
import { invalidOption, wrongName } from '../core/errors';
import { kebabCase } from '../core/naming';
import { createObject } from '../core/objects';
import { outsideScope } from '../core/scope';
import { isSubclass } from '../core/types';
import { HANDLER_VALUE } from '../router/pattern';

/** The modules of an application, or the submodules of a module. Each is made once. */
export class ModuleSet {
  readonly #made = new Map<string, Module>();

  constructor(
    private readonly moduleContext: ModuleContext,
    private readonly definitions: () => Record<string, ModuleDefinition>,
    private readonly parent?: Module,
  ) {}

  get(path: string): Module {
    const [id = '', ...rest] = path.split('/');
    const definitions = this.definitions();
    if (!this.#made.has(id) && !Object.hasOwn(definitions, id)) {
      const where = this.parent ? `"${routeOf(this.parent)}" has no submodule` : 'there is no module';
      throw wrongName('E_UNKNOWN_MODULE', `${where} "${id}"`, id, this.#ids());
    }
    const module = this.#made.get(id) ?? this.add(definitions[id]!, id);
    return rest.length > 0 ? module.getModule(rest.join('/')) : module;
  }

  /** With their submodules, at any depth. */
  all(): Module[] {
    return this.#ids()
      .map((id) => this.get(id))
      .flatMap((module) => [module, ...contextOf(module).submodules.all()]);
  }

  add(definition: ModuleDefinition, key?: string): Module {
    const type: unknown = typeof definition === 'function' ? definition : definition?.class;
    refuseOtherCopy(`The module "${key}"`, type, Module);
    if (!isSubclass(type, Module)) throw invalidOption(`The module "${key}"`, 'a subclass of Module', type);
    const setUp = (module: Module): void => {
      module.id = key ?? (module.id || kebabCase(type.name.replace(/Module$/, '')));
      if (!HANDLER_VALUE.test(module.id))
        throw invalidOption(`The id of ${type.name}`, 'letters, digits, "_" and "-"', module.id);
      // Any other value, such as 'false' from the environment, would leave the actions open.
      if (module.implicitRoutes !== undefined && typeof module.implicitRoutes !== 'boolean')
        throw invalidOption(`"implicitRoutes" of the module "${module.id}"`, 'true or false', module.implicitRoutes);
      module.parent = this.parent;
      module.basePath = this.#basePathOf(module);
      refuseInstanceFilters(module);
      refuseStaticFields(type);
      moduleContexts.set(module, {
        ...this.moduleContext,
        submodules: new ModuleSet(this.moduleContext, () => module.modules, module),
      });
      this.#made.set(module.id, module);
    };
    return outsideScope(() => withApp(this.moduleContext.context, () => createObject(definition, setUp)));
  }

  #ids(): string[] {
    return [...new Set([...Object.keys(this.definitions()), ...this.#made.keys()])];
  }

  #basePathOf({ basePath, id }: Module): string {
    if (basePath || !this.parent) return resolvePath(basePath || `@app/modules/${id}`, this.moduleContext.context);
    const nested = join(this.parent.basePath, 'modules', id);
    return existsSync(nested) ? nested : join(this.parent.basePath, id);
  }
}
