import type { Route } from '../router/pattern';
import type { Action } from '../controller/action';
import type { Application } from '../app/application';
import { ModularApplication } from '../app/modular-application';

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
export function listRoutes(app: Application): ListedRoute[] {
  const routes =
    app instanceof ModularApplication
      ? app.actionTable.actions.flatMap((action) => routesTo(action, app))
      : [...app.router.table].flatMap((route) => functionRoute(route, app));
  return routes.sort((a, b) => Number(a.path > b.path) - Number(a.path < b.path));
}

/** The route that takes a path, and the whole name of what it leads to. */
export function resolveOwned(
  app: Application,
  path: string,
  method: string,
): { handler: string; route: Route | undefined; refuses: boolean } | undefined {
  const segments = app.router.segmentsOf(path);
  if (!segments || !app.match(path, method)) return undefined;
  const match = app.router.table.match(segments, method);
  if (!(app instanceof ModularApplication)) return { handler: FUNCTION, route: match?.route, refuses: false };
  const name = match?.handler ?? app.router.implicitHandler(segments);
  const action = app.actionTable.get(name);
  return { handler: action?.handler ?? name, route: match?.route, refuses: !!action && refuses(action, method) };
}

export function withAnyValues(path: string): string {
  return path.replace(/:\w+/g, ANY_VALUE);
}

function functionRoute(route: Route, app: Application): ListedRoute[] {
  const path = app.router.baseUri + patternOf(route);
  const methods = (route.methods ?? [ANY_METHOD]).filter(
    (method) => resolveOwned(app, withAnyValues(path), method)?.route === route,
  );
  return methods.length > 0 ? [{ methods, path, handler: FUNCTION, filters: [], implicit: false }] : [];
}

function routesTo(action: Action, app: ModularApplication): ListedRoute[] {
  const { table, baseUri, hiddenPrefix } = app.router;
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
    const filters = action.filters.map(({ name, optional }) => (optional ? `${name} (optional)` : name));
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
