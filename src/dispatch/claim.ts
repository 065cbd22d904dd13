import type { Request } from 'express';
import { forExpress } from '../http/hand-over';
import { scopeOf, withRouting, type PikoRequest } from '../http/request';
import { isEmptyOrDots } from '../router/pattern';
import { decodeParams } from '../router/route-table';
import type { Match } from './site';

/** Makes a request the layer's own, and gives it its route's parameters. */
export function claim(request: PikoRequest, { endpoint, route }: Match): PikoRequest {
  const scope = scopeOf(request);
  scope.owned = true;
  const own = route ? decodeParams(route) : {};
  const params = scope.baseUrl ? Object.assign({}, scope.mountParams, own) : own;
  const wildcard = route?.route.forms.find((form) => form.wildcard && form.wildcard in own)?.wildcard;
  scope.req.params = forExpress(scope.req, params, wildcard);
  return withRouting(request, { ids: endpoint.ids, params, wildcard });
}

/** Express 4 reads `/v2//admin` as `/admin` under the mount `/v2`, where a guard on `/v2/admin` has not seen it. */
export function hasPlainMountPath({ baseUrl, originalUrl }: Request): boolean {
  if (!baseUrl) return true;
  return !baseUrl.slice(1).split('/').some(isEmptyOrDots) && !/^(\w+:\/\/|(?=\/))[^?]*\/\//.test(originalUrl);
}
