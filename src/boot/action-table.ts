import { join } from 'node:path';
import { PikoError, wrongName } from '../core/errors';
import { camelCase } from '../core/naming';
import { lineage } from '../core/types';
import { Action, type ControllerEntry } from '../controller/action';
import type { Filter } from '../controller/filters';
import { actionsOf } from './controller-actions';
import { discoverControllers } from './discovery';
import { FilterCompiler } from './filters';
import { ancestry, routeOf, type Module } from '../controller/module';
import { fitsTrailingSlash, type MatchOptions } from '../router/match-options';
import type { EndpointWrapper } from '../dispatch/endpoint';
import type { RouteMap } from '../router/route-map';
import type { RouteMatch } from '../router/route-table';

interface Found {
  readonly endpoint: Action;
  readonly route: RouteMatch | undefined;
}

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
  /** The action that shows errors. */
  errorPage: Action | undefined;
  readonly #bySpelling = new Map<string, Action>();
  readonly #modules = new Map<string, Module>();
  readonly #controllers: ControllerEntry[] = [];

  constructor(
    private readonly routes: RouteMap,
    private readonly options: { implicitRoutes?: boolean | 'unrouted' | undefined },
    private readonly wrappers: readonly EndpointWrapper[],
  ) {
    routes.actions = this.#bySpelling;
  }

  /** Returns the filters that are in use. */
  async load(modules: readonly Module[]): Promise<Filter[]> {
    const compiler = new FilterCompiler();
    for (const module of modules) {
      for (const [key, handler] of Object.entries(module.routes)) this.routes.table.add(key, handler, true);
      this.#modules.set(routeOf(module), module);
      compiler.read(module.constructor);
      for (const [id, type] of await discoverControllers(module)) {
        this.#controllers.push({ id, type, module, viewPath: join(module.basePath, 'views', id) });
      }
    }
    const parents = new Set(this.#controllers.flatMap(({ type }) => lineage(type).slice(0, -1)));
    for (const controller of this.#controllers) this.#compile(controller, parents.has(controller.type), compiler);
    this.#index();
    return compiler.verify();
  }

  get(handler: string): Action | undefined {
    return this.#bySpelling.get(handler);
  }

  match(segments: readonly string[], method: string, matchOptions: MatchOptions): Found | undefined {
    const { table } = this.routes;
    const route = table.matchWhole(segments, method, matchOptions);
    const found = route ? this.#actionOfRoute(route) : this.#actionOfImplicitPath(segments, matchOptions);
    if (found) return found;
    const wildcard = table.matchWildcard(segments, method, matchOptions);
    return wildcard && this.#actionOfRoute(wildcard);
  }

  #actionOfRoute(route: RouteMatch): Found | undefined {
    const endpoint = this.get(route.handler);
    if (!endpoint || endpoint.declared.reach === 'never') return undefined;
    const reaches =
      !route.route.dynamic || this.routes.candidatesFor(endpoint.spellings).some((way) => way.route === route.route);
    return reaches ? { endpoint, route } : undefined;
  }

  #actionOfImplicitPath(segments: readonly string[], matchOptions: MatchOptions): Found | undefined {
    // Most requests of the host's end here, without the cost of a joined name.
    if (!this.routes.hiddenPrefix && !this.#modules.has(segments[0] ?? '')) return undefined;
    if (segments.length > 0 && !fitsTrailingSlash(matchOptions, false)) return undefined;
    const endpoint = this.get(this.routes.implicitHandler(segments));
    return endpoint && this.isImplicit(endpoint) ? { endpoint, route: undefined } : undefined;
  }

  /** Whether an action's own name is also a path to it. */
  isImplicit(action: Action): boolean {
    const { implicitRoutes = 'unrouted' } = this.options;
    if (action.declared.reach || action.isClosed) return false;
    if (implicitRoutes !== 'unrouted') {
      return (
        implicitRoutes &&
        this.routes.candidatesFor(action.spellings).every(({ route }) => route.middleware.length === 0)
      );
    }
    const { module, controller } = action.ids;
    const relatives = action.declared.routedWith?.map((id) => this.get(`${module}/${controller}/${id}`)!);
    const isRouted = ({ spellings, hostUrls }: Action): boolean =>
      hostUrls !== undefined || spellings.some((name) => this.routes.table.leadingTo(name).length > 0);
    return action !== this.errorPage && !(relatives ?? [action]).some(isRouted);
  }

  /** `source` says who is asking, such as `route "/post/:id"`. */
  require(handler: string, source: string): Action {
    const action = this.get(handler);
    if (action) return action;
    throw this.#explain(handler, parseHandler(handler), source);
  }

  checkRoutes(): void {
    for (const { key, handler, dynamic } of this.routes.table) {
      if (dynamic) this.#checkDynamic(handler, `route "${key}"`);
      else this.require(handler, `route "${key}"`);
    }
  }

  /** Checks the names that come before the first placeholder of a handler such as `blog/post/:action`. */
  #checkDynamic(handler: string, source: string): void {
    const fixed = handler.slice(0, handler.lastIndexOf('/', handler.indexOf(':')) + 1);
    if (!fixed || this.#modules.has(fixed.slice(0, -1))) return;
    if (this.actions.some((action) => action.handler.startsWith(fixed))) return;
    const parts = fixed.split('/').slice(0, -1);
    const controller = parts.length > 1 ? parts.pop()! : null;
    throw this.#explain(handler, [parts.join('/'), controller, null], source);
  }

  #explain(handler: string, ids: ReturnType<typeof parseHandler>, source: string): PikoError {
    const fail = (code: string, problem: string, wrong: string, known: Iterable<string>): PikoError =>
      wrongName(code, `${source} points to "${handler}", but ${problem}`, wrong, known);
    const [moduleId, controllerId, actionId] = [ids[0] ?? '', ids[1] ?? 'default', ids[2] ?? 'index'];
    const module = this.#modules.get(moduleId);
    if (!module) return fail('E_UNKNOWN_MODULE', `there is no module "${moduleId}"`, moduleId, this.#modules.keys());
    const siblings = new Map(this.#controllers.filter((each) => each.module === module).map((each) => [each.id, each]));
    const controller = siblings.get(controllerId);
    if (!controller) {
      const problem = `the module "${moduleId}" has no controller "${controllerId}" (looked in ${join(module.basePath, 'controllers')})`;
      return fail('E_UNKNOWN_CONTROLLER', problem, controllerId, siblings.keys());
    }
    const known = this.actions.filter((each) => each.controller === controller).map(({ id }) => id);
    const missing = /[A-Z_]/.test(actionId)
      ? `action "${actionId}" (ids are in kebab case)`
      : `${camelCase(actionId)}Action`;
    return fail('E_UNKNOWN_ACTION', `${controller.type.name} has no ${missing}`, actionId, known);
  }

  #compile(controller: ControllerEntry, hasSubclasses: boolean, compiler: FilterCompiler): void {
    const owners = [...ancestry(controller.module), { constructor: controller.type, id: controller.id }];
    const idsBelow = (depth: number): string[] => owners.slice(depth + 1).map(({ id }) => `${id}/`);
    const filters = owners.map((owner, depth) => compiler.read(owner.constructor, idsBelow(depth).join('')));
    for (const [id, declared] of actionsOf(controller, hasSubclasses)) {
      const applying = filters.flatMap((forAction) => forAction(id));
      this.actions.push(new Action(controller, id, declared, applying, this.wrappers));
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
        action.spellings.push(spelling);
      }
    }
  }
}
