import { HttpException } from '../http/exception';
import { HANDLER_VALUE, isEmptyOrDots, normaliseLiteral, parseRoute, splitPath, type Route } from './pattern';
import type { RouteTarget } from './route-middleware';
import { Tree } from './tree';

export interface RouteMatch {
  readonly route: Route;
  readonly handler: string;
  /** The values of the route's placeholders, still percent-encoded. */
  readonly values: readonly string[];
}

/** A route that leads to a handler, and the placeholders that the handler's own name fills. */
export interface Candidate {
  readonly route: Route;
  readonly fromHandler?: ReadonlyMap<string, string>;
}

const ANY_METHOD = '*';

/** The routes, indexed both by path and by handler. */
export class RouteTable {
  readonly #byPath = new Tree<Partial<Record<string, Route>>>();
  readonly #byHandler = new Map<string, Set<Route>>();
  readonly #byDynamicHandler = new Tree<Set<Route>>();
  readonly #routes = new Set<Route>();
  #declared = 0;

  /** A later route takes the place of an earlier one with the same path and method, unless it `yields`. */
  add(key: string, target: RouteTarget, yields = false): void {
    const route = parseRoute(key, target, this.#declared++);
    const byMethod = this.#byPath.leafFor(route.path, () => ({}));
    const earlier = Object.values(byMethod) as Route[];
    for (const method of route.methods ?? [ANY_METHOD]) {
      if (!yields || !byMethod[method]) byMethod[method] = route;
    }
    const reachable = Object.values(byMethod);
    for (const each of [...earlier, route]) {
      for (const list of [this.#routes, this.#routesOfSameHandler(each)]) {
        if (reachable.includes(each)) list.add(each);
        else list.delete(each);
      }
    }
  }

  [Symbol.iterator](): Iterator<Route> {
    return this.#routes.values();
  }

  match(segments: readonly string[], method: string): RouteMatch | undefined {
    return this.#byPath.search(segments, (byMethod, values) => {
      const route = byMethod[method] ?? (method === 'HEAD' ? byMethod.GET : undefined) ?? byMethod[ANY_METHOD];
      const handler = route && handlerOf(route, values);
      return handler === undefined ? undefined : { route: route!, handler, values };
    });
  }

  leadingTo(handler: string): Candidate[] {
    const candidates = Array.from(this.#byHandler.get(handler) ?? [], (route): Candidate => ({ route }));
    this.#byDynamicHandler.search(handler.split('/'), (routes, values) => {
      if (!values.every((value) => HANDLER_VALUE.test(value))) return;
      for (const route of routes) {
        const fromHandler = new Map(route.dynamic!.names.map((name, index) => [name, values[index]!]));
        // A placeholder that the handler uses twice must have one value.
        if (route.dynamic!.names.every((name, index) => fromHandler.get(name) === values[index])) {
          candidates.push({ route, fromHandler });
        }
      }
    });
    return candidates;
  }

  #routesOfSameHandler({ handler, dynamic }: Route): Set<Route> {
    if (dynamic) return this.#byDynamicHandler.leafFor(dynamic.segments, () => new Set());
    return this.#byHandler.get(handler) ?? this.#byHandler.set(handler, new Set()).get(handler)!;
  }
}

function handlerOf({ handler, dynamic, names }: Route, values: readonly string[]): string | undefined {
  if (!dynamic) return handler;
  const valueOf = (name: string): string => values[names.indexOf(name)]!;
  if (!dynamic.names.every((name) => HANDLER_VALUE.test(valueOf(name)))) return undefined;
  return dynamic.segments.map(({ text, name }) => (name ? text + valueOf(name) : text)).join('/');
}

/** The segments of a request's path, or nothing for a path that the layer never owns. */
export function requestSegments(path: string): string[] | undefined {
  const segments = splitPath(path);
  return segments.some(isEmptyOrDots) ? undefined : segments.map(normaliseLiteral);
}

export function decodeParams({ route, values }: RouteMatch): Record<string, string> {
  const params: Record<string, string> = {};
  for (const [index, name] of route.names.entries()) {
    const value = values[index]!;
    try {
      params[name] = value.includes('%') ? decodeURIComponent(value) : value;
    } catch (cause) {
      throw new HttpException(400, `The parameter "${name}" has a malformed percent-escape.`, {
        code: 'E_MALFORMED_URL',
        cause,
      });
    }
  }
  return params;
}
