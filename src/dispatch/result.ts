import { describe, PikoError } from '../core/errors';
import { andThen, attempt, type MaybePromise } from '../core/maybe-promise';
import { readBody } from '../http/body';
import { RES_TAKEN, type PikoRequest } from '../http/request';
import { EMPTY_RESPONSE, isBody, PikoResponse } from '../http/response';
import { endWithRequest } from '../http/send-stream';
import { decodeParams, type RouteMatch } from '../router/route-table';
import { Html } from '../view/html';
import type { Recover, Step } from './pipeline';

/** An action or a handler, with all that runs around it. */
export interface Endpoint {
  readonly ids: Readonly<Record<string, string>>;
  readonly run: Step;
  readonly recover?: Recover;
}

/** What a component does around every action, such as loading the user. */
export type ActionWrapper = (next: Step, action: { enableSession: boolean }) => Step;

/** The step that takes a request over, after which it can no longer go back to the host. */
export function claim(endpoint: Endpoint, match?: RouteMatch): Step {
  return (request) => {
    const { scope } = request;
    scope.owned = true;
    return attempt(
      () => {
        const own = match ? decodeParams(match) : {};
        const params = scope.baseUrl ? Object.assign({}, scope.mountParams, own) : own;
        scope.req.params = params;
        const routed = request.withRouting({ ids: endpoint.ids, params });
        return andThen(readBody(scope), () => endpoint.run(routed));
      },
      (error) => {
        if (endpoint.recover) return endpoint.recover(error, request);
        throw error;
      },
    );
  };
}

/** Forgets that earlier middleware took `res`, so that an action which returns nothing by mistake is noticed. */
export function resetResTaken({ scope }: PikoRequest): void {
  if (scope.get(RES_TAKEN)) scope.set(RES_TAKEN, false);
}

/** Makes a response of what an action or handler has returned. `base` brings the status and headers. */
export function toResponse(
  result: unknown,
  request: PikoRequest,
  source: { name: string; base?: PikoResponse; page(content: string): MaybePromise<PikoResponse> },
): MaybePromise<PikoResponse> {
  const { res } = request.scope;
  const base = source.base ?? EMPTY_RESPONSE;
  if (result instanceof PikoResponse) return endWithRequest(result, request.scope);
  if (typeof result === 'string' || result instanceof Html) return source.page(result.toString());
  if (answersItself(result, request)) return PikoResponse.marked('answered', res.statusCode);
  if (isBody(result)) return endWithRequest(base.withBody(result), request.scope);
  if (typeof result === 'object' && result !== null) return base.withJson(result);
  throw new PikoError(
    'E_NO_RESPONSE',
    `${source.name} returned ${describe(result)}. Return a string, an object, an array or a PikoResponse, ` +
      'or answer through request.res.',
  );
}

export function answersItself(result: unknown, { scope }: PikoRequest): boolean {
  return result === scope.res || (result === undefined && (scope.get(RES_TAKEN) === true || scope.res.headersSent));
}

export function htmlResponse(content: string, base = EMPTY_RESPONSE, charset = 'utf-8'): PikoResponse {
  const response = base.withBody(content);
  return base.hasHeader('Content-Type')
    ? response
    : response.withHeader('Content-Type', `text/html; charset=${charset}`);
}
