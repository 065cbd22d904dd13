import { whileBooting } from '../core/app-context';
import { PikoError } from '../core/errors';
import type { Class } from '../core/types';
import type { PikoRequest } from '../http/request';
import type { PikoResponse } from '../http/response';
import { trimSlashes } from '../router/pattern';
import { View } from '../view/view';
import type { Action } from '../controller/action';
import { ActionTable, parseHandler } from '../boot/action-table';
import { Application } from './application';
import { MODULAR_OPTIONS, type ModularConfig } from './config';
import { claim } from '../dispatch/result';
import { ModuleSet, type Module } from '../controller/module';
import { promised, type Step } from '../dispatch/pipeline';

const MAX_FORWARDS = 20;

/** An application of modules, controllers and actions. */
export class ModularApplication extends Application {
  /** @internal */
  static override readonly optionChecks = MODULAR_OPTIONS;

  /** The layout of controllers that name none. */
  defaultLayout: string | false;
  /** The folder of layouts, for modules that name none. */
  defaultLayoutPath: string;
  /** @internal */
  readonly actionTable = new ActionTable();
  readonly #config: ModularConfig;
  readonly #modules: ModuleSet;
  readonly #bootstrap: Set<string>;
  readonly #requiredHandlers: [handler: string, source: string][] = [];
  #errorAction: Action | undefined;

  constructor(config: ModularConfig = {}) {
    super(config);
    this.#config = config;
    this.#modules = new ModuleSet(this, () => config.modules ?? {});
    this.#bootstrap = new Set(config.bootstrap);
    this.defaultLayout = config.defaultLayout ?? 'main';
    this.defaultLayoutPath = config.defaultLayoutPath ?? '@app/layouts';
    this.router.routes = config.routes ?? {};
    this.router.spellingsOf = (handler) => this.actionTable.get(handler)?.spellings;
  }

  /** Splits `blog/admin/post/edit` into `['blog/admin', 'post', 'edit']`. A part that is left out is `null`. */
  static parseRoute(route: string): [module: string | null, controller: string | null, action: string | null] {
    return parseHandler(route);
  }

  /** A module, by its id or a path of ids such as `blog/admin`. */
  getModule<T extends Module = Module>(id: string): T {
    return this.#modules.get(id) as T;
  }

  /** @internal Puts one module at the root of the paths. It takes its options from `modules` if it is listed there. */
  mountAlone(type: Class<Module>): this {
    const listed = Object.entries(this.#config.modules ?? {}).find(
      ([, definition]) => (typeof definition === 'function' ? definition : definition.class) === type,
    );
    const { id } = listed ? this.getModule(listed[0]) : this.#modules.add(type);
    this.router.hiddenPrefix = `${id}/`;
    this.#bootstrap.add(id);
    return this;
  }

  /** @internal */
  async forward(request: PikoRequest, handler: string, params: Record<string, unknown>): Promise<PikoResponse> {
    const action = this.actionTable.require(trimSlashes(handler), 'forward()');
    const { scope } = request;
    const depth = request.routing?.forwards ?? 0;
    if (depth >= MAX_FORWARDS)
      throw new PikoError('E_FORWARD_LOOP', `forward() to "${handler}" goes round in a circle.`);
    if (action.declared.reach === 'never') {
      throw new PikoError('E_UNKNOWN_ACTION', `forward() points to "${handler}", which its controller has left out.`);
    }
    const routing = { ids: action.ids, params: { ...scope.mountParams, ...params }, forwards: depth + 1 };
    return promised(action.run, request.withRouting(routing));
  }

  /** @internal Whether an action's own name is also a path to it. */
  isImplicit(action: Action): boolean {
    const { implicitRoutes = 'unrouted' } = this.#config;
    if (action.declared.reach) return false;
    if (implicitRoutes !== 'unrouted') return implicitRoutes;
    const { module, controller } = action.ids;
    const relatives = action.declared.routedWith?.map((id) => this.actionTable.get(`${module}/${controller}/${id}`)!);
    const names = (relatives ?? [action]).flatMap(({ spellings }) => spellings);
    return action !== this.#errorAction && names.every((name) => this.router.table.leadingTo(name).length === 0);
  }

  /** @internal */
  override requireHandler(handler: string, source: string): void {
    this.#requiredHandlers.push([handler, source]);
  }

  /** @internal */
  protected override matchEndpoint(segments: readonly string[], method: string): Step | undefined {
    const match = this.router.table.match(segments, method);
    const action = this.actionTable.get(match?.handler ?? this.router.implicitHandler(segments));
    if (!action || action.declared.reach === 'never') return undefined;
    return match || this.isImplicit(action) ? claim(action, match) : undefined;
  }

  /** @internal */
  protected override async bootstrapModules(): Promise<void> {
    for (const module of this.#modules.all()) {
      for (const bundle of module.assets) this.getComponent(View).assetCatalogue.get(bundle);
    }
    for (const module of [...this.#bootstrap].map((id) => this.getModule<Module & { bootstrap?(): unknown }>(id))) {
      if (module.bootstrap) await whileBooting(this.context, () => module.bootstrap?.());
    }
  }

  /** @internal */
  protected override async compile(): Promise<void> {
    const modules = this.#modules.all();
    for (const [path, handler] of modules.flatMap(({ routes }) => Object.entries(routes))) {
      this.router.table.add(path, handler, true);
    }
    for (const filter of await this.actionTable.load(modules)) await this.attachOnce(filter);
    for (const { key, handler, dynamic } of this.router.table) {
      if (dynamic) this.actionTable.checkDynamic(handler, `route "${key}"`);
      else this.actionTable.require(handler, `route "${key}"`);
    }
    for (const [handler, source] of this.#requiredHandlers) this.actionTable.require(handler, source);
    const { errorRoute } = this.#config;
    if (errorRoute) {
      const action = (this.#errorAction = this.actionTable.require(trimSlashes(errorRoute), 'errorRoute'));
      this.errorHandler ??= {
        handle: (request) => action.showError(request, request.getAttribute<Error>('exception')!),
      };
    }
  }
}
