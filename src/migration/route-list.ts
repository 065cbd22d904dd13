import type { Seam } from '../boot/engine';
import { trimSlashes, type Route } from '../router/pattern';
import { Action } from '../controller/action';

/** One way to reach an action or a handler. */
export interface ListedRoute {
  /** `ALL` for a route that takes any method. */
  readonly methods: readonly string[];
  readonly path: string;
  readonly handler: string;
  /** The names of the filters that run, in order. */
  readonly filters: readonly string[];
  /** Whether no route leads here, but the action's own name. */
  readonly implicit: boolean;
}

/** A value for a placeholder that no literal segment is likely to equal. */
export const ANY_VALUE = 'piko0any0value';
/** Stands for the methods that nobody has listed. */
const ANY_METHOD = 'ALL';
/** What a `FastApplication`'s handlers are listed as. */
const FUNCTION = '(function)';

/** Every route that a request can really take, asked of the router itself so that the list cannot drift from it. */
export function listRoutes(app: Seam): ListedRoute[] {
  const routes = app.actions
    ? app.actions.actions.flatMap((action) => routesTo(action, app))
    : [...app.routes.table].flatMap((route) => functionRoute(route, app));
  return routes.sort((a, b) => Number(a.path > b.path) - Number(a.path < b.path));
}

/** The route that takes a path, and the whole name of what it leads to. */
export function resolveOwned(
  app: Seam,
  path: string,
  method: string,
): { handler: string; route: Route | undefined; refuses: boolean } | undefined {
  const match = app.site.match(path, method);
  if (!match) return undefined;
  const { endpoint, route } = 'endpoint' in match ? match : {};
  if (endpoint instanceof Action)
    return { handler: endpoint.handler, route: route?.route, refuses: refuses(endpoint, method) };
  return { handler: endpoint || !app.actions ? FUNCTION : trimSlashes(path), route: route?.route, refuses: false };
}

export function withAnyValues(path: string): string {
  return path.replace(/:\w+/g, ANY_VALUE);
}

function functionRoute(route: Route, app: Seam): ListedRoute[] {
  const path = app.routes.baseUri + patternOf(route);
  const methods = (route.methods ?? [ANY_METHOD]).filter(
    (method) => resolveOwned(app, withAnyValues(path), method)?.route === route,
  );
  return methods.length > 0 ? [{ methods, path, handler: FUNCTION, filters: [], implicit: false }] : [];
}

function routesTo(action: Action, app: Seam): ListedRoute[] {
  const { table, baseUri, hiddenPrefix } = app.routes;
  const ways = action.spellings.flatMap((name) => [
    ...table.leadingTo(name).map(({ route, fromHandler }) => ({ route, path: patternOf(route, fromHandler) })),
    { route: undefined, path: `/${name.slice(hiddenPrefix.length)}` },
  ]);
  return ways.flatMap(({ route, path: below }) => {
    const path = baseUri && below === '/' ? baseUri : baseUri + below;
    const methods = (isFallback(action) ? ['OPTIONS'] : (route?.methods ?? [ANY_METHOD])).filter((method) => {
      const found = resolveOwned(app, withAnyValues(path), method);
      return found?.handler === action.handler && found.route === route;
    });
    if (methods.length === 0) return [];
    const { verbs } = action.declared;
    const accepted = verbs && (methods[0] === ANY_METHOD ? verbs : methods.filter((method) => verbs.includes(method)));
    const filters = action.namedFilters.map(({ name, optional }) => (optional ? `${name} (optional)` : name));
    return { methods: accepted?.length ? accepted : methods, path, handler: action.handler, filters, implicit: !route };
  });
}

/** Whether the action answers this method with 405. */
function refuses(action: Action, method: string): boolean {
  if (isFallback(action)) return method !== 'OPTIONS';
  const { verbs } = action.declared;
  return verbs !== undefined && !verbs.includes(method) && !(method === 'HEAD' && verbs.includes('GET'));
}

/** A REST controller's `options`, which is sent the methods that no action takes only to refuse them. */
function isFallback(action: Action): boolean {
  return action.id === 'options' && action.declared.reach === 'routed';
}

function patternOf(route: Route, values?: ReadonlyMap<string, string>): string {
  return `/${route.path.map(({ text, name }) => text + (name ? (values?.get(name) ?? `:${name}`) : '')).join('/')}`;
}
