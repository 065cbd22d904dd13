import { HttpException } from '../http/exception';
import { HANDLER_VALUE, isEmptyOrDots, normaliseLiteral, parseRoute, splitPath, type Route } from './pattern';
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
  readonly #byPath = new Tree<Map<string, Route>>();
  readonly #byHandler = new Map<string, Set<Route>>();
  readonly #byDynamicHandler = new Tree<Set<Route>>();
  readonly #routes = new Set<Route>();
  #declared = 0;

  /** A later route takes the place of an earlier one with the same path and method, unless it `yields`. */
  add(key: string, handler: string, yields = false): void {
    const route = parseRoute(key, handler, this.#declared++);
    const byMethod = this.#byPath.leafFor(route.path, () => new Map());
    const involved = new Set([...byMethod.values(), route]);
    for (const method of route.methods ?? [ANY_METHOD]) {
      if (!yields || !byMethod.has(method)) byMethod.set(method, route);
    }
    const reachable = new Set(byMethod.values());
    for (const each of involved) {
      for (const index of [this.#routes, this.#siblingsOf(each)]) {
        if (reachable.has(each)) index.add(each);
        else index.delete(each);
      }
    }
  }

  [Symbol.iterator](): Iterator<Route> {
    return this.#routes.values();
  }

  match(segments: readonly string[], method: string): RouteMatch | undefined {
    return this.#byPath.search(segments, (byMethod, values) => {
      const route =
        byMethod.get(method) ?? (method === 'HEAD' ? byMethod.get('GET') : undefined) ?? byMethod.get(ANY_METHOD);
      const handler = route && handlerOf(route, values);
      return handler === undefined ? undefined : { route: route!, handler, values };
    });
  }

  leadingTo(handler: string): Candidate[] {
    const candidates: Candidate[] = [];
    for (const route of this.#byHandler.get(handler) ?? []) candidates.push({ route });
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

  #siblingsOf({ handler, dynamic }: Route): Set<Route> {
    if (dynamic) return this.#byDynamicHandler.leafFor(dynamic.segments, () => new Set());
    if (!this.#byHandler.has(handler)) this.#byHandler.set(handler, new Set());
    return this.#byHandler.get(handler)!;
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
  for (let index = 0; index < segments.length; index++) {
    if (isEmptyOrDots(segments[index]!)) return undefined;
    segments[index] = normaliseLiteral(segments[index]!);
  }
  return segments;
}

export function decodeParams({ route, values }: RouteMatch): Record<string, string> {
  const params: Record<string, string> = {};
  for (let index = 0; index < values.length; index++) {
    const name = route.names[index]!;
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
