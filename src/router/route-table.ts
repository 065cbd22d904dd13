import { HttpException } from '../http/exception';
import {
  HANDLER_VALUE,
  isEmptyOrDots,
  normaliseLiteral,
  parseRoute,
  splitPath,
  type Route,
  type Segment,
} from './pattern';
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
  // Plain objects and lists, since a Map or a Set for each route would double the memory, which slows every request.
  readonly #byPath = new Tree<Partial<Record<string, Route>>>();
  readonly #byHandler = new Map<string, readonly Route[]>();
  #byDynamicHandler: Tree<Set<Route>> | undefined;
  readonly #routes = new Set<Route>();
  #declared = 0;

  /** A later route takes the place of an earlier one with the same path and method, unless it `yields`. */
  add(key: string, handler: string, yields = false): void {
    const route = parseRoute(key, handler, this.#declared++);
    const byMethod = this.#byPath.leafFor(route.path, () => ({}));
    const earlier = Object.values(byMethod) as Route[];
    for (const method of route.methods ?? [ANY_METHOD]) {
      if (!yields || !byMethod[method]) byMethod[method] = route;
    }
    const reachable = Object.values(byMethod);
    for (const each of earlier) if (!reachable.includes(each)) this.#unlist(each);
    if (reachable.includes(route)) this.#list(route);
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
    const candidates: Candidate[] = [];
    for (const route of this.#byHandler.get(handler) ?? []) candidates.push({ route });
    this.#byDynamicHandler?.search(handler.split('/'), (routes, values) => {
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

  #dynamicRoutes(handler: readonly Segment[]): Set<Route> {
    return (this.#byDynamicHandler ??= new Tree()).leafFor(handler, () => new Set());
  }

  #list(route: Route): void {
    const { handler, dynamic } = route;
    this.#routes.add(route);
    if (dynamic) this.#dynamicRoutes(dynamic.segments).add(route);
    else this.#byHandler.set(handler, (this.#byHandler.get(handler) ?? []).concat(route));
  }

  #unlist(route: Route): void {
    const { handler, dynamic } = route;
    this.#routes.delete(route);
    if (dynamic) this.#dynamicRoutes(dynamic.segments).delete(route);
    else
      this.#byHandler.set(
        handler,
        this.#byHandler.get(handler)!.filter((each) => each !== route),
      );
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
