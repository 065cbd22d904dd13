import { builtIn } from '../core/app-context';
import { checkOptions, invalidOption } from '../core/errors';
import { Event, EventHandler, hasListeners } from '../core/events';
import { encodePath } from '../http/uri';
import type { UrlParams } from './build-url';
import type { Checked, IfDeclared, RouteHandler, UrlArguments } from './handlers';
import { trimSlashes } from './pattern';
import { RouteMap } from './route-map';
import type { RouteTarget } from './route-middleware';
import { decodeParams } from './route-table';

/**
 * Handlers by path. A key may start with methods, and a handler may come last in a list of Express middleware.
 *
 * @example { 'PUT,PATCH /post/:id': [requireLogin, 'blog/post/update'] }
 */
export type Routes = IfDeclared<
  Readonly<Record<string, RouteTarget<RouteHandler>>> | MadeElsewhere,
  Readonly<Record<string, RouteTarget>>
>;

/**
 * Accepts routes from a variable or a field with no annotation, whose handlers have widened to `string`. The boot
 * checks those. An object that is written in place still has each property checked by the compiler.
 */
type MadeElsewhere = object & Readonly<Record<symbol, never>>;

/** The options of a `Router`. */
export interface RouterOptions {
  /** Handlers by path, such as `{ 'GET /post/:id': 'blog/post/view' }`. */
  routes?: Routes | undefined;
  /** A prefix that every path must have, and that every built URL gets. */
  baseUri?: string | undefined;
  /** With `false`, literals match in any letter case, unless the host has `case sensitive routing` on. */
  caseSensitive?: boolean | undefined;
  /** For absolute URLs; `127.0.0.1` by default. The Host header is never used. */
  host?: string | undefined;
  /** For absolute URLs; `http` by default. */
  protocol?: string | undefined;
}

/** What a path leads to. */
export type Resolution =
  | {
      /** Whether a route matches. */
      found: true;
      /** Such as `blog/post/view`. */
      handler: string;
      /** The decoded values of the path's placeholders. */
      params: Record<string, string>;
    }
  | { found: false; handler: null; params: Record<string, string> };

/** A URL has been built. `uri` is its path and query, to which `baseUri` and the mount path are still to be added. */
export class AfterUriBuiltEvent extends Event {
  constructor(
    /** The path and the query. Listeners may replace it. */
    public uri: string,
  ) {
    super();
  }
}

export let routeMapOf: (router: Router) => RouteMap;

/** Turns paths into handlers, and handlers into URLs. */
export class Router extends EventHandler {
  static {
    builtIn.set(this, true);
    routeMapOf = (router) => router.#map;
  }

  /** The host of absolute URLs. */
  host: string;
  /** The protocol of absolute URLs. */
  protocol: string;
  readonly #map = new RouteMap();

  constructor(options: RouterOptions = {}) {
    super();
    checkOptions('Router', options, ['routes', 'baseUri', 'caseSensitive', 'host', 'protocol']);
    this.host = options.host ?? '127.0.0.1';
    this.protocol = options.protocol ?? 'http';
    this.baseUri = options.baseUri ?? '';
    this.caseSensitive = options.caseSensitive ?? true;
    this.routes = options.routes ?? {};
  }

  /** The prefix of every path: empty, or with a leading slash and no trailing one. */
  get baseUri(): string {
    return this.#map.baseUri;
  }

  set baseUri(value: string) {
    const trimmed = trimSlashes(value);
    this.#map.baseUri = trimmed && `/${encodePath(trimmed)}`;
  }

  /** Whether literals match only in their own letter case. */
  get caseSensitive(): boolean {
    return this.#map.caseSensitive;
  }

  set caseSensitive(value: boolean) {
    if (typeof value !== 'boolean') throw invalidOption('"caseSensitive"', 'true or false', value);
    this.#map.caseSensitive = value;
  }

  /** The handlers of the active routes. Assigning adds routes, and leaves those that it repeats as they are. */
  get routes(): Readonly<Record<string, string>> {
    return Object.fromEntries([...this.#map.table].map(({ key, handler }) => [key, handler]));
  }

  set routes(routes: Routes) {
    // `routes = { ...router.routes, more }` must not drop the middleware of those that it has read.
    const listed = [...this.#map.table].filter(({ middleware }) => middleware.length > 0);
    for (const [path, target] of Object.entries(routes)) {
      if (!listed.some(({ key, handler }) => key === path && handler === target)) this.addRoute(path, target);
    }
  }

  /** Adds a route, in place of an earlier one with the same path and methods. */
  addRoute<H extends string>(path: string, handler: RouteTarget<Checked<H, RouteHandler>>): void;
  addRoute(path: string, handler: RouteTarget): void {
    this.#map.table.add(path, handler);
  }

  /** Finds the handler for a path. Throws a 400 `HttpException` when a parameter has a malformed escape. */
  resolve(path: string, method = 'GET'): Resolution {
    const matchOptions = this.#map.matchOptionsFor(path);
    const segments = this.#map.segmentsOf(path, matchOptions);
    const match = segments && this.#map.table.match(segments, method.toUpperCase(), matchOptions);
    return match
      ? { found: true, handler: match.handler, params: decodeParams(match) }
      : { found: false, handler: null, params: {} };
  }

  /**
   * The URL of a handler, under the current request's mount path. Parameters that fill no placeholder go in the query.
   *
   * @example router.getUrl('blog/post/view', { id: 7, page: 2 }) // '/post/7?page=2'
   */
  getUrl<H extends string>(handler: Checked<H>, ...rest: UrlArguments<H>): string;
  getUrl(handler: string, params: UrlParams = {}, absolute = false): string {
    const origin = absolute ? `${this.protocol}://${this.host}` : '';
    // Express would not match its own route with a mount path, `baseUri` or a language in front.
    const hostUrl = this.#map.hostUrlOf(handler, params);
    if (hostUrl !== undefined) return origin + hostUrl;
    let uri = this.#map.uriOf(handler, params);
    if (hasListeners(AfterUriBuiltEvent)) ({ uri } = this.trigger(new AfterUriBuiltEvent(uri)));
    return origin + this.#map.rootUrl + uri;
  }
}
