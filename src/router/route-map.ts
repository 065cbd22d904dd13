import type { AppContext } from '../core/app-context';
import { didYouMean, PikoError } from '../core/errors';
import { currentScope } from '../core/scope';
import { warnOnce } from '../core/warnings';
import { encodePath } from '../http/uri';
import { buildUrl, urlThrough, type UrlParams } from './build-url';
import { isSameText } from './path-variant';
import { requestSegments, trimSlashes, type Route } from './pattern';
import { fitsTrailingSlash, hostEnables, type MatchOptions } from './match-options';
import { RouteTable, type Candidate } from './route-table';

/** What routing needs to know of an action. */
export interface RoutedAction {
  readonly spellings: readonly string[];
  readonly isClosed: boolean;
  readonly hostUrls: readonly Route[] | undefined;
}

/** The internals of a `Router`: its route table, and the prefixes that place it among the host's paths. */
export class RouteMap {
  readonly table = new RouteTable();
  baseUri = '';
  caseSensitive = true;
  /** The application whose mount path its URLs get. */
  app: AppContext | undefined;
  /** The id, with a slash, of a module that is mounted alone and so has no place in paths. */
  hiddenPrefix = '';
  /** The actions by each of their names, such as `blog` and `blog/default/index`. Empty until they are compiled. */
  actions: ReadonlyMap<string, RoutedAction> = new Map();

  /** The mount path, then `baseUri`. */
  get rootUrl(): string {
    const scope = currentScope();
    // On a route of the host's, `baseUrl` is the path of an Express Router and says nothing about the mount.
    const isMounted = scope?.baseUrl && scope.app === this.app && !scope.onHostRoute;
    return (isMounted ? encodePath(scope.baseUrl) : '') + this.baseUri;
  }

  /** The options for matching a path in a request, by default the current one. */
  matchOptionsFor(path: string, req: MatchOptions['req'] = currentScope()?.req): MatchOptions {
    const ignoreCase = !this.caseSensitive && !hostEnables(req, 'case sensitive routing');
    return { ignoreCase, trailingSlash: path[path.length - 1] === '/', req };
  }

  /** What follows `baseUri`, or nothing for a path outside it. */
  belowBase(path: string, { ignoreCase } = this.matchOptionsFor(path)): string | undefined {
    const base = this.baseUri;
    if (base === '') return path;
    const rooted = path.startsWith('/') ? path : `/${path}`;
    const isBelow = isSameText(`${rooted}/`.slice(0, base.length + 1), `${base}/`, ignoreCase);
    return isBelow ? rooted.slice(base.length) : undefined;
  }

  /** The segments that follow `baseUri`, or nothing for a path that cannot be owned. */
  segmentsOf(path: string, matchOptions = this.matchOptionsFor(path)): string[] | undefined {
    const below = this.belowBase(path, matchOptions);
    // The root below `baseUri` is declared with a slash, as `getUrl` writes it.
    if (below === undefined || (below === '' && !fitsTrailingSlash(matchOptions, true))) return undefined;
    return requestSegments(below, matchOptions.req);
  }

  /** The handler that an implicit path names: `/blog/post/view` gives `blog/post/view`. */
  implicitHandler(segments: readonly string[]): string {
    return trimSlashes(this.hiddenPrefix + segments.join('/'));
  }

  /**
   * The routes that reach an action under any of its names. A dynamic route is left out if it would bypass the action's
   * guards.
   */
  candidatesFor(names: readonly string[]): Candidate[] {
    const candidates = names.flatMap((name) => this.table.leadingTo(name));
    if (this.actions.get(names[0]!)?.isClosed) return candidates.filter(({ route }) => !route.dynamic);
    const listed = candidates.filter(({ route }) => route.middleware.length > 0);
    if (listed.length === 0) return candidates;
    const hasOwnList = listed.some(({ route }) => !route.dynamic);
    return candidates.filter((candidate) => !candidate.route.dynamic || (!hasOwnList && listed.includes(candidate)));
  }

  /**
   * Builds the whole URL of an action that `piko.action()` has put on a route of the host's. Returns nothing for any
   * other action.
   */
  hostUrlOf(handler: string, params: UrlParams): string | undefined {
    const action = this.actions.get(trimSlashes(handler));
    const urls = action?.hostUrls;
    if (!urls) return undefined;
    const url = urlThrough(
      urls.flatMap((route) => route.variants.map((variant) => ({ route, variant }))),
      params,
    );
    // One of the layer's own routes may lead to the action too.
    if (url !== undefined || urlThrough(this.candidatesFor(action.spellings), params) !== undefined) return url;
    const problem = urls[0]
      ? `its "url" is "${urls[0].pattern}", and the parameters do not fill that.`
      : `it is on a route of Express. Give the route's whole path as the "url" option of piko.action().`;
    throw new PikoError('E_NO_URL', `getUrl() cannot build the URL of "${handler}": ${problem}`);
  }

  /** A handler's path and query, below `rootUrl`. */
  uriOf(handler: string, params: UrlParams): string {
    const target = trimSlashes(handler);
    const hidden = this.hiddenPrefix && `${target}/`.startsWith(this.hiddenPrefix);
    const action = this.actions.get(target);
    if (!action) this.#warnOfUnknown(target);
    const candidates = this.candidatesFor(action?.spellings ?? [handler]);
    return buildUrl(candidates, hidden ? target.slice(this.hiddenPrefix.length) : target, params);
  }

  #warnOfUnknown(handler: string): void {
    const { actions } = this;
    // The root, and the paths of a module that is mounted alone, are valid links although they name no action.
    if (actions.size === 0 || handler === '' || actions.has(this.hiddenPrefix + handler)) return;
    warnOnce(
      `getUrl ${handler}`,
      () => `getUrl() was given ${JSON.stringify(handler)}, which is no action.${didYouMean(handler, actions.keys())}`,
    );
  }
}
