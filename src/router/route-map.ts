import type { AppContext } from '../core/app-context';
import { didYouMean } from '../core/errors';
import { currentScope } from '../core/scope';
import { warnOnce } from '../core/warnings';
import { encodePath } from '../http/uri';
import { buildUrl, type UrlParams } from './build-url';
import { isSameText } from './form';
import { requestSegments, trimSlashes } from './pattern';
import { fitsTrailingSlash, hostEnables, type Reading } from './reading';
import { RouteTable, type Candidate } from './route-table';

/** The engine of a `Router`: its table, and where that lies among the host's paths. */
export class RouteMap {
  readonly table = new RouteTable();
  baseUri = '';
  caseSensitive = true;
  /** The application whose mount path its URLs get. */
  app: AppContext | undefined;
  /** The id, with a slash, of a module that is mounted alone and so has no place in paths. */
  hiddenPrefix = '';
  /** The actions by each of their names, such as `blog` and `blog/default/index`. Empty until they are compiled. */
  actions: ReadonlyMap<string, { readonly spellings: readonly string[] }> = new Map();

  /** The mount path, then `baseUri`. */
  get rootUrl(): string {
    const scope = currentScope();
    return (scope?.baseUrl && scope.app === this.app ? encodePath(scope.baseUrl) : '') + this.baseUri;
  }

  /** How a path is to be read for a request, by default the current one. */
  readingOf(path: string, req: Reading['req'] = currentScope()?.req): Reading {
    const ignoreCase = !this.caseSensitive && !hostEnables(req, 'case sensitive routing');
    return { ignoreCase, trailingSlash: path[path.length - 1] === '/', req };
  }

  /** What follows `baseUri`, or nothing for a path outside it. */
  belowBase(path: string, { ignoreCase } = this.readingOf(path)): string | undefined {
    const base = this.baseUri;
    if (base === '') return path;
    const rooted = path.startsWith('/') ? path : `/${path}`;
    const isBelow = isSameText(`${rooted}/`.slice(0, base.length + 1), `${base}/`, ignoreCase);
    return isBelow ? rooted.slice(base.length) : undefined;
  }

  /** The segments that follow `baseUri`, or nothing for a path that cannot be owned. */
  segmentsOf(path: string, reading = this.readingOf(path)): string[] | undefined {
    const below = this.belowBase(path, reading);
    // The root below `baseUri` is declared with a slash, as `getUrl` writes it.
    if (below === undefined || (below === '' && !fitsTrailingSlash(reading, true))) return undefined;
    return requestSegments(below, reading.req);
  }

  /** The handler that a path with no route spells. */
  implicitHandler(segments: readonly string[]): string {
    return trimSlashes(this.hiddenPrefix + segments.join('/'));
  }

  /** The routes that reach an action under any of its names. No dynamic handler leads round a list of middleware. */
  waysTo(names: readonly string[]): Candidate[] {
    const ways = names.flatMap((name) => this.table.leadingTo(name));
    const listed = ways.filter(({ route }) => route.middleware.length > 0);
    if (listed.length === 0) return ways;
    const hasOwnList = listed.some(({ route }) => !route.dynamic);
    return ways.filter((way) => !way.route.dynamic || (!hasOwnList && listed.includes(way)));
  }

  /** A handler's path and query, below `rootUrl`. */
  uriOf(handler: string, params: UrlParams): string {
    const target = trimSlashes(handler);
    const hidden = this.hiddenPrefix && `${target}/`.startsWith(this.hiddenPrefix);
    const action = this.actions.get(target);
    if (!action) this.#warnOfUnknown(target);
    const candidates = this.waysTo(action?.spellings ?? [handler]);
    return buildUrl(candidates, hidden ? target.slice(this.hiddenPrefix.length) : target, params);
  }

  #warnOfUnknown(handler: string): void {
    const { actions } = this;
    // Neither the root nor the path of a module that is mounted alone is a dead link.
    if (actions.size === 0 || handler === '' || actions.has(this.hiddenPrefix + handler)) return;
    warnOnce(
      `getUrl ${handler}`,
      () => `getUrl() was given ${JSON.stringify(handler)}, which is no action.${didYouMean(handler, actions.keys())}`,
    );
  }
}
