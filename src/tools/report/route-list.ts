import type { Express, Request } from 'express';
import type { AppInternals } from '../../boot/engine';
import { writePath, type PathVariant } from '../../router/path-variant';
import { isPlain, trimSlashes, type Route } from '../../router/pattern';
import { hostEnables } from '../../router/match-options';
import type { RouteMatch } from '../../router/route-table';
import { Action } from '../../controller/action';
import type { Endpoint } from '../../dispatch/endpoint';

/** One way to reach an action or a handler. */
export interface ListedRoute {
  /** `ALL` for a route that takes any method. */
  readonly methods: readonly string[];
  readonly path: string;
  readonly handler: string;
  /** The names of the functions in the route's list, if it has one. */
  readonly middleware?: readonly string[];
  /** The names of the filters that run, in order. */
  readonly filters: readonly string[];
  /** Whether the path is the action's own name, and not a declared route. */
  readonly implicit: boolean;
}

/** A value for a placeholder that no literal segment is likely to equal. */
export const ANY_VALUE = 'piko0any0value';
/** Values for a wildcard. The last is deeper than routes without one are likely to go. */
export const ANY_RESTS = [1, 2, 16].map((depth) => Array<string>(depth).fill(ANY_VALUE).join('/'));
/** Stands for any method, in a route that lists none. */
const ANY_METHOD = 'ALL';
/** What a `FastApplication`'s handlers are listed as. */
const FUNCTION = '(function)';

/**
 * Lists every route that a request can reach. Each is checked with the router itself, so the list cannot disagree with
 * it.
 */
export function listRoutes(app: AppInternals, host?: Express): ListedRoute[] {
  const routes = app.actions
    ? app.actions.actions.flatMap((action) => routesTo(action, app, host))
    : [...app.routes.table].flatMap((route) => functionRoute(route, app, host));
  return routes.sort((a, b) => Number(a.path > b.path) - Number(a.path < b.path));
}

/** The action, handler or asset that answers a request in the layer. */
export interface Owner {
  /** The action's whole name. */
  readonly handler: string;
  readonly route: RouteMatch | undefined;
  /** Absent for an asset. */
  readonly endpoint: Endpoint | undefined;
  readonly refuses: boolean;
}

export function resolveOwned(
  app: AppInternals,
  path: string,
  method: string,
  host: Express | undefined,
): Owner | undefined {
  const match = app.compiled.match(path, method, host && ({ app: host } as unknown as Request));
  if (!match) return undefined;
  const { endpoint, route } = 'endpoint' in match ? match : {};
  if (endpoint instanceof Action)
    return { handler: endpoint.handler, route, endpoint, refuses: refuses(endpoint, method) };
  return { handler: endpoint || !app.actions ? FUNCTION : trimSlashes(path), route, endpoint, refuses: false };
}

function functionRoute(route: Route, app: AppInternals, host: Express | undefined): ListedRoute[] {
  const { baseUri } = app.routes;
  const urls = route.variants.flatMap((variant) => samplesOf(variant));
  const methods = (route.methods ?? [ANY_METHOD]).filter((method) =>
    urls.some((url) => resolveOwned(app, baseUri + url, method, host)?.route?.route === route),
  );
  const path = baseUri + patternOf(route, isStrict(host));
  return methods.length > 0
    ? [{ methods, path, handler: FUNCTION, ...listOf(route), filters: [], implicit: false }]
    : [];
}

function routesTo(action: Action, app: AppInternals, host: Express | undefined): ListedRoute[] {
  const { table, baseUri, hiddenPrefix } = app.routes;
  const ways = action.spellings.flatMap((name) => {
    const routes = new Map(table.leadingTo(name).map(({ route, fromHandler }) => [route, fromHandler]));
    const ownPath = `/${name.slice(hiddenPrefix.length)}`;
    return [
      ...Array.from(routes, ([route, values]) => {
        return {
          route,
          path: patternOf(route, isStrict(host), values),
          urls: route.variants.flatMap((variant) => samplesOf(variant, values)),
        };
      }),
      { route: undefined, path: ownPath, urls: [ownPath] },
    ];
  });
  return ways.flatMap(({ route, path: below, urls }) => {
    const path = baseUri && below === '/' && !isStrict(host) ? baseUri : baseUri + below;
    const methods = (isFallback(action) ? ['OPTIONS'] : (route?.methods ?? [ANY_METHOD])).filter((method) =>
      urls.some((url) => {
        const found = resolveOwned(app, baseUri + url, method, host);
        return found?.handler === action.handler && found.route?.route === route;
      }),
    );
    if (methods.length === 0) return [];
    const { verbs } = action.declared;
    const accepted = verbs && (methods[0] === ANY_METHOD ? verbs : methods.filter((method) => verbs.includes(method)));
    const filters = action.namedFilters.map(({ name, optional }) => (optional ? `${name} (optional)` : name));
    return {
      methods: accepted?.length ? accepted : methods,
      path,
      handler: action.handler,
      ...listOf(route),
      filters,
      implicit: !route,
    };
  });
}

/** Whether the action answers this method with 405. */
function refuses(action: Action, method: string): boolean {
  if (isFallback(action)) return method !== 'OPTIONS';
  const { verbs } = action.declared;
  return verbs !== undefined && !verbs.includes(method) && !(method === 'HEAD' && verbs.includes('GET'));
}

/**
 * Whether an action is a REST controller's `options`, which gets the methods that no other action takes, only to refuse
 * them.
 */
function isFallback(action: Action): boolean {
  return action.id === 'options' && action.declared.reach === 'routed';
}

function listOf(route: Route | undefined): Pick<ListedRoute, 'middleware'> {
  return route?.middleware.length ? { middleware: route.middleware.map(({ name }) => name || '(anonymous)') } : {};
}

function isStrict(host: Express | undefined): boolean {
  return hostEnables(host && { app: host }, 'strict routing');
}

/** A route's pattern for the listing. `values` fill the placeholders that a dynamic handler needs. */
function patternOf(route: Route, keepsSlash: boolean, values?: ReadonlyMap<string, string>): string {
  const fill = (name: string): string => values?.get(name) ?? `:${name}`;
  const variant = route.variants[0]!;
  if (isPlain(route)) return writePath(variant, fill) + (keepsSlash && variant.trailingSlash ? '/' : '');
  return route.pattern.replace(/(?<!\\):(\w+)/g, (_all, name: string) => fill(name));
}

function samplesOf(variant: PathVariant, values?: ReadonlyMap<string, string>): string[] {
  const url = (rest: string): string =>
    writePath(variant, (name, isWildcard) => values?.get(name) ?? (isWildcard ? rest : ANY_VALUE)) +
    (variant.trailingSlash ? '/' : '');
  return variant.wildcard ? ANY_RESTS.map(url) : [url('')];
}
