import { BUILT_IN, type AppContext } from '../core/app-context';
import { checkOptions } from '../core/errors';
import { Event, EventHandler, isHeard } from '../core/events';
import { currentScope } from '../core/scope';
import { encodePath } from '../http/uri';
import { buildUrl, type UrlParams } from './build-url';
import { trimSlashes } from './pattern';
import { decodeParams, requestSegments, RouteTable, type Candidate } from './route-table';

/** Handlers by path. A key may start with methods: `{ 'PUT,PATCH /post/:id': 'blog/post/update' }`. */
export type Routes = Readonly<Record<string, string>>;

/** The options of a `Router`. */
export interface RouterOptions {
  /** Handlers by path, such as `{ 'GET /post/:id': 'blog/post/view' }`. */
  routes?: Routes;
  /** A prefix that every path must have, and that every built URL gets. */
  baseUri?: string;
  /** For absolute URLs; `127.0.0.1` by default. The Host header is never used. */
  host?: string;
  /** For absolute URLs; `http` by default. */
  protocol?: string;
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
    /** Listeners may replace it. */
    public uri: string,
  ) {
    super();
  }
}

/** Turns paths into handlers, and handlers into URLs. */
export class Router extends EventHandler {
  /** @internal */
  static readonly [BUILT_IN] = true;
  /** The host of absolute URLs. */
  host: string;
  /** The protocol of absolute URLs. */
  protocol: string;
  /** @internal */
  readonly table = new RouteTable();
  /** @internal The application whose mount path its URLs get. */
  app: AppContext | undefined;
  /** @internal The id, with a slash, of a module that is mounted alone and so has no place in paths. */
  hiddenPrefix = '';
  /** @internal All the names of the action that a handler names, such as `blog` and `blog/default/index`. */
  spellingsOf: ((handler: string) => readonly string[] | undefined) | undefined;
  #baseUri = '';

  constructor(options: RouterOptions = {}) {
    super();
    checkOptions('Router', options, ['routes', 'baseUri', 'host', 'protocol']);
    this.host = options.host ?? '127.0.0.1';
    this.protocol = options.protocol ?? 'http';
    this.baseUri = options.baseUri ?? '';
    this.routes = options.routes ?? {};
  }

  /** The prefix of every path: empty, or with a leading slash and no trailing one. */
  get baseUri(): string {
    return this.#baseUri;
  }

  set baseUri(value: string) {
    const trimmed = trimSlashes(value);
    this.#baseUri = trimmed && `/${encodePath(trimmed)}`;
  }

  /** The routes in force. Assigning adds to them. */
  get routes(): Routes {
    return Object.fromEntries([...this.table].map(({ key, handler }) => [key, handler]));
  }

  set routes(routes: Routes) {
    for (const [path, handler] of Object.entries(routes)) this.addRoute(path, handler);
  }

  /** Adds a route, in place of an earlier one with the same path and methods. */
  addRoute(path: string, handler: string): void {
    this.table.add(path, handler);
  }

  /** Finds the handler for a path. Throws a 400 `HttpException` when a parameter has a malformed escape. */
  resolve(path: string, method = 'GET'): Resolution {
    const segments = this.segmentsOf(path);
    const match = segments && this.table.match(segments, method.toUpperCase());
    return match
      ? { found: true, handler: match.handler, params: decodeParams(match) }
      : { found: false, handler: null, params: {} };
  }

  /**
   * The URL of a handler, under the current request's mount path. Parameters that fill no placeholder go in the query.
   *
   * @example router.getUrl('blog/post/view', { id: 7, page: 2 }) // '/post/7?page=2'
   */
  getUrl(handler: string, params: UrlParams = {}, absolute = false): string {
    const target = trimSlashes(handler);
    const hidden = this.hiddenPrefix && `${target}/`.startsWith(this.hiddenPrefix);
    const candidates: Candidate[] = [];
    for (const name of this.spellingsOf?.(target) ?? [handler]) candidates.push(...this.table.leadingTo(name));
    let uri = buildUrl(candidates, hidden ? target.slice(this.hiddenPrefix.length) : target, params);
    if (isHeard(AfterUriBuiltEvent)) ({ uri } = this.trigger(new AfterUriBuiltEvent(uri)));
    return (absolute ? `${this.protocol}://${this.host}` : '') + this.rootUrl + uri;
  }

  /** @internal The mount path, then `baseUri`. */
  get rootUrl(): string {
    const scope = currentScope();
    return (scope?.baseUrl && scope.app === this.app ? encodePath(scope.baseUrl) : '') + this.#baseUri;
  }

  /** @internal The handler that a path with no route spells. */
  implicitHandler(segments: readonly string[]): string {
    return trimSlashes(this.hiddenPrefix + segments.join('/'));
  }

  /** @internal What follows `baseUri`, or nothing for a path that cannot be owned. */
  segmentsOf(path: string): string[] | undefined {
    const base = this.#baseUri;
    if (base === '') return requestSegments(path);
    const rooted = path.startsWith('/') ? path : `/${path}`;
    return `${rooted}/`.startsWith(`${base}/`) ? requestSegments(rooted.slice(base.length)) : undefined;
  }
}
