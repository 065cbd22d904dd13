import type { Response } from 'express';
import { extname } from 'node:path';
import { refuseOtherCopy } from '../core/copies';
import { describe, PikoError } from '../core/errors';
import type { RequestScope } from '../core/scope';
import { scopeOf, type PikoRequest } from '../http/request';
import {
  answered,
  EMPTY_RESPONSE,
  fileResponse,
  isBody,
  partsOf,
  PikoResponse,
  UNHANDLED,
  withExpressStatus,
  type Answer,
} from '../http/response';
import type { FileBody } from '../http/response-body';
import { endWithRequest } from '../http/send-stream';
import { Html } from '../view/html';

/** The response that gives an owned request to the host. `signal` is what Express middleware has given to `next`. */
export function passToHost(scope: RequestScope, signal?: 'route' | 'router'): PikoResponse {
  scope.passed = true;
  scope.passSignal = signal;
  return UNHANDLED;
}

/** Copies the status of `res` to the response, unless the response has set one. */
export function withStatusOf({ statusCode }: Response, response: PikoResponse): PikoResponse {
  return statusCode === 200 || partsOf(response).status !== undefined
    ? response
    : withExpressStatus(response, statusCode);
}

/** Copies the `Content-Type` of `res` to the response, unless the response has one. */
export function withTypeOf(res: Response, base: PikoResponse): PikoResponse {
  const type = res.getHeader('Content-Type');
  return type === undefined || base.hasHeader('Content-Type') ? base : base.withHeader('Content-Type', type);
}

/** Makes a response of what an action or handler has returned. `base` brings the status and headers. */
export function toResponse(
  result: unknown,
  request: PikoRequest,
  source: { name: string; base?: PikoResponse; page(content: string): Answer },
): Answer {
  const { res } = scopeOf(request);
  const base = source.base ?? EMPTY_RESPONSE;
  if (result instanceof PikoResponse) return endWithRequest(result, scopeOf(request));
  if (typeof result === 'string' || result instanceof Html) return source.page(result.toString());
  if (answersItself(result, request)) return answered(res.statusCode);
  if (isBody(result)) return endWithRequest(base.withBody(result), scopeOf(request));
  refuseOtherCopy('The returned response', result, PikoResponse, 'E_NO_RESPONSE');
  refuseOtherCopy('The returned html', result, Html, 'E_NO_RESPONSE');
  if (typeof result === 'object' && result !== null) return base.withJson(result);
  throw new PikoError(
    'E_NO_RESPONSE',
    `${source.name} returned ${describe(result)}. Return a string, an object, an array or a PikoResponse, ` +
      'or answer through request.res.',
  );
}

export function answersItself(result: unknown, request: PikoRequest): boolean {
  const scope = scopeOf(request);
  return result === scope.res || (result === undefined && (scope.resTaken || scope.res.headersSent));
}

export function htmlResponse(content: string, base = EMPTY_RESPONSE, charset = 'utf-8'): PikoResponse {
  const typed = base.hasHeader('Content-Type')
    ? base
    : base.withHeader('Content-Type', `text/html; charset=${charset}`);
  return typed.withBody(content);
}

/** Answers with a bundle's file. Like any response, it is sent only after the piped middleware. */
export function serveAsset(file: FileBody, request: PikoRequest): PikoResponse {
  const scope = scopeOf(request);
  scope.owned = true;
  return fileResponse(file, typeOf(file.path, scope.res));
}

/** The type that `res.sendFile` would give. Express shows its table of types only by setting the header. */
function typeOf(path: string, res: Response): string {
  const preset = res.get('Content-Type');
  if (preset) return preset;
  const type = res.type(extname(path) || 'bin').get('Content-Type')!;
  res.removeHeader('Content-Type');
  return type;
}
