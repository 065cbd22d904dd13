import { join } from 'node:path';
import { didYouMean, PikoError } from '../core/errors';
import { camelCase } from '../core/naming';
import { lineage } from '../core/types';
import { Action, type ControllerEntry } from '../controller/action';
import { actionsOf } from './controller-actions';
import { discoverControllers } from './discovery';
import { compileFilter, FilterCheck, filtersOf, type Filter } from '../controller/filters';
import { ancestry, routeOf, type Module } from '../controller/module';

const NO_FILTERS: Action['filters'] = [];

/** Splits a handler into its module, controller and action. */
export function parseHandler(
  handler: string,
): [module: string | null, controller: string | null, action: string | null] {
  const parts = handler.split('/').filter(Boolean);
  if (parts.length < 3) return [parts[0] ?? null, parts[1] ?? null, null];
  return [parts.slice(0, -2).join('/'), parts.at(-2)!, parts.at(-1)!];
}

/** Every action of an application, found and compiled once. A request only ever looks one up by its exact name. */
export class ActionTable {
  readonly actions: Action[] = [];
  readonly #bySpelling = new Map<string, Action>();
  readonly #modules = new Map<string, Module>();
  readonly #controllers: ControllerEntry[] = [];

  /** Returns the filters that are in use. */
  async load(modules: readonly Module[]): Promise<Filter[]> {
    const check = new FilterCheck();
    for (const module of modules) {
      this.#modules.set(routeOf(module), module);
      declaredFilters(module.constructor, '', check);
      for (const [id, type] of await discoverControllers(module)) {
        this.#controllers.push({ id, type, module, viewPath: join(module.basePath, 'views', id) });
      }
    }
    const parents = new Set(this.#controllers.flatMap(({ type }) => lineage(type).slice(0, -1)));
    for (const controller of this.#controllers) this.#compile(controller, parents.has(controller.type), check);
    this.#index();
    return check.verify();
  }

  get(handler: string): Action | undefined {
    return this.#bySpelling.get(handler);
  }

  /** `source` says who is asking, such as `route "/post/:id"`. */
  require(handler: string, source: string): Action {
    const action = this.get(handler);
    if (action) return action;
    throw this.#explain(handler, parseHandler(handler), source);
  }

  /** Checks the names that come before the first placeholder of a handler such as `blog/post/:action`. */
  checkDynamic(handler: string, source: string): void {
    const fixed = handler.slice(0, handler.lastIndexOf('/', handler.indexOf(':')) + 1);
    if (!fixed || this.#modules.has(fixed.slice(0, -1))) return;
    if (this.actions.some((action) => action.handler.startsWith(fixed))) return;
    const parts = fixed.split('/').slice(0, -1);
    const controller = parts.length > 1 ? parts.pop()! : null;
    throw this.#explain(handler, [parts.join('/'), controller, null], source);
  }

  #explain(handler: string, ids: ReturnType<typeof parseHandler>, source: string): PikoError {
    const fail = (code: string, problem: string, wrong: string, known: string[]): PikoError =>
      new PikoError(code, `${source} points to "${handler}", but ${problem}.${didYouMean(wrong, known)}`);

    const [moduleId, controllerId, actionId] = ids;
    if (!this.#modules.has(moduleId ?? '')) {
      return fail('E_UNKNOWN_MODULE', `there is no module "${moduleId ?? ''}"`, moduleId ?? '', [
        ...this.#modules.keys(),
      ]);
    }
    const siblings = this.#controllers.filter(({ module }) => routeOf(module) === moduleId);
    const controller = siblings.find(({ id }) => id === (controllerId ?? 'default'));
    if (!controller) {
      const wrong = controllerId ?? 'default';
      return fail(
        'E_UNKNOWN_CONTROLLER',
        `the module "${moduleId}" has no controller "${wrong}" (looked in ${join(this.#modules.get(moduleId!)!.basePath, 'controllers')})`,
        wrong,
        siblings.map(({ id }) => id),
      );
    }
    const wrong = actionId ?? 'index';
    const known = this.actions.filter((each) => each.controller === controller).map(({ id }) => id);
    const missing = /[A-Z_]/.test(wrong) ? `action "${wrong}" (ids are in kebab case)` : `${camelCase(wrong)}Action`;
    return fail('E_UNKNOWN_ACTION', `${controller.type.name} has no ${missing}`, wrong, known);
  }

  #compile(controller: ControllerEntry, hasHeirs: boolean, check: FilterCheck): void {
    const modules = ancestry(controller.module);
    const declared = [
      ...modules.flatMap((module, depth) => {
        const below = [...modules.slice(depth + 1), controller].map(({ id }) => `${id}/`);
        return declaredFilters(module.constructor, below.join(''), check);
      }),
      ...declaredFilters(controller.type, '', check),
    ];
    for (const [id, action] of actionsOf(controller, hasHeirs)) {
      const filters = declared.flatMap(({ name, filter, prefix }) => {
        check.noteAction(filter, prefix + id);
        return compileFilter(name, filter, prefix + id) ?? [];
      });
      this.actions.push(new Action(controller, id, action, filters.length > 0 ? filters : NO_FILTERS));
    }
  }

  /** Whole names first, so that a short form never takes the place of one. */
  #index(): void {
    const forms: ((action: Action) => string | false)[] = [
      ({ handler }) => handler,
      ({ id, controller }) => id === 'index' && `${routeOf(controller.module)}/${controller.id}`,
      ({ id, controller }) => id === 'index' && controller.id === 'default' && routeOf(controller.module),
    ];
    for (const form of forms) {
      for (const action of this.actions) {
        const spelling = form(action);
        if (!spelling || this.#bySpelling.has(spelling)) continue;
        this.#bySpelling.set(spelling, action);
        action.spellings = action.spellings.concat(spelling);
      }
    }
  }
}

/** `prefix` is what the owner's lists put before an action's id. */
function declaredFilters(
  owner: { name: string },
  prefix: string,
  check: FilterCheck,
): { name: string; filter: Filter; prefix: string }[] {
  return [...filtersOf(owner)].map(([name, filter]) => {
    check.noteFilter(filter, `the filter "${name}" of ${owner.name}`);
    return { name, filter, prefix };
  });
}
