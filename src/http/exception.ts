import { STATUS_CODES } from 'node:http';
import type { Response } from 'express';
import { reportError } from '../core/app-context';
import { invalidOption, toError } from '../core/errors';

/** The details of an `HttpException`. */
export interface HttpExceptionOptions {
  /** An application's own code for the error. */
  code?: string | number | undefined;
  /** Headers for the error's response, such as `Retry-After`. */
  headers?: Record<string, string | string[]> | undefined;
  cause?: unknown;
}

/**
 * An error with an HTTP status, in the shape that Express's error handlers expect.
 *
 * @example throw new HttpException(403, 'This post is not yours.');
 */
export class HttpException extends Error {
  override name = 'HttpException';
  /** The same as `status`, for error handlers that read this name. */
  readonly statusCode: number;
  /** Whether the message is meant for the client: true below 500. */
  readonly expose: boolean;
  /** An application's own code for the error. */
  readonly code: string | number | undefined;
  /** Headers for the error's response. */
  readonly headers: Record<string, string | string[]>;

  constructor(
    /** The response's status; 404 by default. */
    readonly status = 404,
    message?: string,
    { code, headers = {}, cause }: HttpExceptionOptions = {},
  ) {
    super(message ?? STATUS_CODES[status] ?? 'Error', cause === undefined ? undefined : { cause });
    if (!Number.isInteger(status) || status < 100 || status > 599) {
      throw invalidOption("An HttpException's status", 'an HTTP status code', status);
    }
    this.statusCode = status;
    this.expose = status < 500;
    this.code = code;
    this.headers = headers;
  }
}

/** The status, headers and client-safe message of any error, read as Express and http-errors read them. */
export function publicFacts(error: Error): Pick<HttpException, 'status' | 'headers' | 'message'> {
  const { status, statusCode, headers = {}, expose } = error as Partial<HttpException>;
  const own = [status, statusCode].find((code) => Number.isInteger(code) && code! >= 400 && code! < 600);
  const code = own ?? 500;
  const message = expose === true && code < 500 ? error.message : (STATUS_CODES[code] ?? 'Error');
  // Headers are taken only from an error that has `expose`. An HTTP client's error has headers too, but those are
  // another server's.
  return { status: code, headers: own && expose !== undefined ? headers : {}, message };
}

const signals = new WeakMap<Error, unknown>();

/**
 * Converts the value that Express middleware has given to `next` into an `Error`, for the layer's handlers. It may be
 * any value, as in `next({ status: 401 })`.
 */
export function errorOfSignal(signal: unknown): Error {
  const error = toError(signal);
  if (error !== signal) signals.set(Object.assign(error, typeof signal === 'object' ? signal : {}), signal);
  return error;
}

/** Reverses `errorOfSignal`, so that the host's error handlers get the original value. */
export function signalOfError(error: unknown): unknown {
  return signals.get(error as Error) ?? error;
}

/**
 * Puts an error's headers on `res`, as Express's final handler does, so that they are sent whichever handler renders
 * the error.
 */
export function keepErrorHeaders(res: Response, error: Error): void {
  if (res.headersSent) return;
  for (const [name, value] of Object.entries(publicFacts(error).headers ?? {})) {
    try {
      if (/^set-cookie$/i.test(name)) res.append(name, value);
      else if (/^vary$/i.test(name)) res.vary([value].flat().join(', '));
      // Headers that describe the body are left to the handler that renders it.
      else if (!/^content-(type|length|encoding)$/i.test(name)) res.setHeader(name, value);
    } catch (invalid) {
      reportError(invalid);
    }
  }
}
