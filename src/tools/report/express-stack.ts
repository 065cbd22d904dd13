import { METHODS } from 'node:http';

/** What Express 4 and 5 keep for each `use` and each route. None of it is public, so all of it may be absent. */
export interface Layer {
  readonly name?: string;
  readonly handle?: unknown;
  readonly method?: string;
  readonly route?: { path: unknown; methods: Record<string, boolean>; stack: Layer[] };
  /** Express 4 */
  readonly regexp?: RegExp;
  readonly keys?: { name: string | number }[];
  readonly path?: string;
  readonly params?: Params;
  /** Express 5; `rawPath` from version 2.3 of its router. */
  readonly slash?: boolean;
  readonly rawPath?: unknown;
  match(path: string): boolean | { path: string; params: Params };
}

type Params = Readonly<Record<string, string | string[] | undefined>>;

export interface ExpressRouter {
  readonly stack: readonly Layer[];
  readonly mergeParams?: boolean;
  /** The callbacks of `param()`, by name. */
  readonly params?: Readonly<Record<string, readonly unknown[]>>;
}

/** A route, a router or a piece of middleware, in the order in which Express tries them. */
export interface StackEntry {
  /** The mounts on the way to it, then its own layer. */
  readonly layers: readonly Layer[];
  /** The router that holds each of those layers. */
  readonly routers: readonly ExpressRouter[];
  /** Its whole paths. A part that is no string pattern stands between `<` and `>`. */
  readonly paths: readonly string[];
}

export const UNKNOWN_PART = /<.*>/;

export function routerOf(handler: unknown): ExpressRouter | undefined {
  if (typeof handler !== 'function') return undefined;
  const { stack, lazyrouter, _router } = handler as { stack?: unknown; lazyrouter?: unknown; _router?: unknown };
  if (Array.isArray(stack)) return handler as unknown as ExpressRouter;
  // Reading `router` throws on Express 4.
  return lazyrouter ? (routerOf(_router) ?? { stack: [] }) : routerOf(Reflect.get(handler, 'router'));
}

export function stackOf(handler: unknown): readonly Layer[] | undefined {
  return routerOf(handler)?.stack;
}

/**
 * A layer's function, without the wrappers of OpenTelemetry and Sentry. Other wrappers, such as that of
 * express-async-errors, do not lead back to the function, but copy its properties and leave the layer's `name`.
 */
export function handleOf({ handle }: Pick<Layer, 'handle'>): unknown {
  const { __original, __sentry_original__ } = (handle ?? {}) as Record<string, unknown>;
  const inner = __original ?? __sentry_original__;
  return typeof inner === 'function' ? handleOf({ handle: inner }) : handle;
}

export function flatten(
  router: ExpressRouter,
  outer: StackEntry = { layers: [], routers: [], paths: [''] },
): StackEntry[] {
  return router.stack.flatMap((layer) => {
    const entry = {
      layers: [...outer.layers, layer],
      routers: [...outer.routers, router],
      paths: outer.paths.flatMap((a) => pathsOf(layer).map((b) => joinPaths(a, b))),
    };
    const inner = layer.route ? undefined : routerOf(handleOf(layer));
    return inner ? [entry, ...flatten(inner, entry)] : entry;
  });
}

export function pathsOf(layer: Layer): string[] {
  return layer.route ? patternsIn(layer.route.path) : mountPathsOf(layer);
}

export function joinPaths(mount: string, path: string): string {
  return mount.replace(/\/$/, '') + (path === '/' ? '' : path) || '/';
}

/** A route's methods; `ALL` for `app.all`, which lists each of them. */
export function methodsOf({ methods }: NonNullable<Layer['route']>): string[] {
  const listed = Object.keys(methods).map((method) => method.toUpperCase());
  return methods._all || METHODS.every((method) => listed.includes(method)) ? ['ALL'] : listed;
}

/** The layers that a route runs for a method. */
export function routeLayersOf({ route }: Layer, method: string): Layer[] {
  const wanted = method === 'HEAD' && !route?.methods.head ? 'get' : method.toLowerCase();
  return route?.stack.filter((layer) => !layer.method || layer.method === wanted) ?? [];
}

/**
 * Matches a path against an entry with Express's own matching. Returns the rest of the path, and the entry's
 * `req.params`.
 */
export function matchEntry(
  { layers, routers }: StackEntry,
  path: string,
): { rest: string; params: Params } | undefined {
  let [rest, params] = [path, {} as Params];
  for (const [depth, layer] of layers.entries()) {
    const match = layer.match(rest);
    if (!match) return undefined;
    const { path: taken = '', params: own } = match === true ? layer : match;
    rest = `/${rest.slice(taken.length).replace(/^\//, '')}`;
    params = { ...(routers[depth]!.mergeParams && params), ...own };
  }
  return { rest, params };
}

/** Whether a layer's function may call `next`. A wrapper with `...args` has the length 0. */
export function takesNext(layer: Layer | undefined): boolean {
  const handler = layer && handleOf(layer);
  return typeof handler === 'function' && handler.length !== 1 && handler.length !== 2;
}

function patternsIn(path: unknown): string[] {
  return [path].flat(Infinity).map((each) => (typeof each === 'string' ? each : `/<${String(each)}>`));
}

function mountPathsOf({ rawPath, slash, regexp, keys = [] }: Layer): string[] {
  if (rawPath !== undefined) return patternsIn(rawPath);
  if (!regexp) return [slash ? '/' : '/<unknown>'];
  // Express 4 keeps only the regular expression that it has made of the path.
  const names = keys.map(({ name }) => `:${name}`);
  const paths = regexp.source
    .split('\\/?(?=\\/|$)')
    .slice(0, -1)
    .map((source) =>
      source
        .replace(/^\|?\^/, '')
        .replace(
          /\(\?:(\\\/)?\((?:\[\^\\?\/\]|\(\?:\(\?!.*?\)\.\))\+\?\)\)/g,
          (_all, slash = '') => `${slash}${names.shift()}`,
        ),
    );
  const isPlain = paths.length > 0 && paths.every((path) => !/[()[\]*+?|^$]/.test(path));
  return isPlain ? paths.map((path) => path.replaceAll('\\', '') || '/') : patternsIn(regexp);
}
