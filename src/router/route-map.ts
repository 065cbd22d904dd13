import type { AppContext } from '../core/app-context';
import { currentScope } from '../core/scope';
import { encodePath } from '../http/uri';
import { buildUrl, type UrlParams } from './build-url';
import { trimSlashes } from './pattern';
import { requestSegments, RouteTable } from './route-table';

/** The engine of a `Router`: its table, and where that lies among the host's paths. */
export class RouteMap {
  readonly table = new RouteTable();
  baseUri = '';
  /** The application whose mount path its URLs get. */
  app: AppContext | undefined;
  /** The id, with a slash, of a module that is mounted alone and so has no place in paths. */
  hiddenPrefix = '';
  /** All the names of the action that a handler names, such as `blog` and `blog/default/index`. */
  spellingsOf: ((handler: string) => readonly string[] | undefined) | undefined;

  /** The mount path, then `baseUri`. */
  get rootUrl(): string {
    const scope = currentScope();
    return (scope?.baseUrl && scope.app === this.app ? encodePath(scope.baseUrl) : '') + this.baseUri;
  }

  /** What follows `baseUri`, or nothing for a path that cannot be owned. */
  segmentsOf(path: string): string[] | undefined {
    const base = this.baseUri;
    if (base === '') return requestSegments(path);
    const rooted = path.startsWith('/') ? path : `/${path}`;
    return `${rooted}/`.startsWith(`${base}/`) ? requestSegments(rooted.slice(base.length)) : undefined;
  }

  /** The handler that a path with no route spells. */
  implicitHandler(segments: readonly string[]): string {
    return trimSlashes(this.hiddenPrefix + segments.join('/'));
  }

  /** A handler's path and query, below `rootUrl`. */
  uriOf(handler: string, params: UrlParams): string {
    const target = trimSlashes(handler);
    const hidden = this.hiddenPrefix && `${target}/`.startsWith(this.hiddenPrefix);
    const candidates = (this.spellingsOf?.(target) ?? [handler]).flatMap((name) => this.table.leadingTo(name));
    return buildUrl(candidates, hidden ? target.slice(this.hiddenPrefix.length) : target, params);
  }
}
