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
  /** Express 5; `rawPath` from version 2.3 of its router. */
  readonly slash?: boolean;
  readonly rawPath?: unknown;
  match(path: string): boolean | { path: string };
}

/** A route or a piece of middleware, in the order in which Express tries them. */
export interface StackEntry {
  /** The mounts on the way to it, then its own layer. */
  readonly layers: readonly Layer[];
  /** Its whole paths. A part that is no string pattern stands between `<` and `>`. */
  readonly paths: readonly string[];
}

export const UNKNOWN_PART = /<.*>/;

export function stackOf(router: unknown): Layer[] | undefined {
  if (typeof router !== 'function') return undefined;
  const { stack, lazyrouter, _router } = router as { stack?: unknown; lazyrouter?: unknown; _router?: unknown };
  if (Array.isArray(stack)) return stack as Layer[];
  // Reading `router` throws on Express 4.
  return lazyrouter ? (stackOf(_router) ?? []) : stackOf(Reflect.get(router, 'router'));
}

export function flatten(stack: readonly Layer[], outer: StackEntry = { layers: [], paths: [''] }): StackEntry[] {
  return stack.flatMap((layer) => {
    const own = layer.route ? patternsIn(layer.route.path) : mountPathsOf(layer);
    const entry = {
      layers: [...outer.layers, layer],
      paths: outer.paths.flatMap((a) => own.map((b) => joinPaths(a, b))),
    };
    const inner = layer.route ? undefined : stackOf(layer.handle);
    return inner ? flatten(inner, entry) : entry;
  });
}

export function joinPaths(mount: string, path: string): string {
  return mount.replace(/\/$/, '') + (path === '/' ? '' : path) || '/';
}

/** A route's methods; `ALL` for `app.all`, which lists each of them. */
export function methodsOf({ methods }: NonNullable<Layer['route']>): string[] {
  const listed = Object.keys(methods).map((method) => method.toUpperCase());
  return methods._all || METHODS.every((method) => listed.includes(method)) ? ['ALL'] : listed;
}

/** The functions that a route runs for a method. */
export function handlersOf({ route }: Layer, method: string): unknown[] {
  const wanted = method === 'HEAD' && !route?.methods.head ? 'get' : method.toLowerCase();
  return route?.stack.filter((layer) => !layer.method || layer.method === wanted).map(({ handle }) => handle) ?? [];
}

/** What is left of `path` behind these layers, by Express's own matching; nothing if one of them does not match. */
export function remainder(layers: readonly Layer[], path: string): string | undefined {
  let rest = path;
  for (const layer of layers) {
    const match = layer.match(rest);
    if (!match) return undefined;
    const taken = (match === true ? layer.path : match.path) ?? '';
    rest = `/${rest.slice(taken.length).replace(/^\//, '')}`;
  }
  return rest;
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
