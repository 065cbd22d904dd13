import type { RequestScope } from '../core/scope';
import { forExpress } from '../http/hand-over';
import { scopeOf, withRouting, type PikoRequest } from '../http/request';
import { decodeParams } from '../router/route-table';
import type { Match } from './compiled-app';

/** Makes a request the layer's own, and gives it its route's parameters. */
export function bindRoute(request: PikoRequest, { endpoint, route }: Match): PikoRequest {
  const scope = scopeOf(request);
  scope.owned = true;
  const own = route ? decodeParams(route) : {};
  const params = scope.baseUrl ? Object.assign({}, scope.mountParams, own) : own;
  const wildcard = route?.route.variants.find((each) => each.wildcard && each.wildcard in own)?.wildcard;
  scope.req.params = forExpress(scope.req, params, wildcard);
  return withRouting(request, { ids: endpoint.ids, params, wildcard });
}

/**
 * Whether Express has split the URL at the mount path without ambiguity. If not, the host's guards may have seen
 * another path, so the request is left to the host.
 */
export function hasPlainMountPath({ baseUrl, req }: RequestScope): boolean {
  if (!baseUrl) return true;
  const { originalUrl } = req;
  // Express 4 reads `/v2//admin` as `/admin` under the mount `/v2`.
  if (EMPTY_OR_DOT_SEGMENT.test(baseUrl) || /^(\w+:\/\/|(?=\/))[^?]*\/\//.test(originalUrl)) return false;
  // In a URL with a host or a fragment, Express escapes signs such as `'`, then cuts the escaped length off the raw URL.
  return !baseUrl.includes('%') || (originalUrl.startsWith('/') && !originalUrl.includes('#'));
}

const EMPTY_OR_DOT_SEGMENT = /\/(\.|%2e){0,2}(\/|$)/i;
