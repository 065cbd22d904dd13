import { STATUS_CODES } from 'node:http';
import type { Readable } from 'node:stream';
import { invalidOption } from '../core/errors';
import { currentScope } from '../core/scope';
import { Message, toHeaderMap, type HeaderMap, type HeaderValue } from './message';

/** What a response can carry. */
export type ResponseBody = string | Buffer | Readable;

/** The status and headers of a new response. */
export interface ResponseOptions {
  status?: number;
  headers?: Record<string, HeaderValue>;
}

/** Data that is still to be written by `res.json`, so that the host's JSON settings apply. */
export class JsonBody {
  constructor(readonly data: unknown) {}
}

const NO_HEADERS: HeaderMap = new Map();
const JSON_HEADERS = toHeaderMap({ 'Content-Type': 'application/json; charset=utf-8' });

/**
 * An immutable response with PSR-7's method names.
 *
 * @example new PikoResponse('Created', { status: 201 }).withHeader('Location', '/post/7')
 */
export class PikoResponse extends Message {
  #body: ResponseBody | JsonBody;
  #status: number;
  #reason = '';
  #headers = NO_HEADERS;
  #mark: 'unhandled' | 'answered' | undefined;

  constructor(body: ResponseBody = '', options?: ResponseOptions) {
    super();
    this.#body = checkBody(body);
    this.#status = checkStatus(options?.status ?? 200);
    if (options?.headers) this.#headers = toHeaderMap(options.headers);
  }

  /** A JSON response, written with the host's JSON settings. */
  static json(data: unknown, options?: ResponseOptions): PikoResponse {
    return new PikoResponse('', options).withJson(data);
  }

  /** @internal */
  static marked(mark: 'unhandled' | 'answered', status: number): PikoResponse {
    const response = new PikoResponse('', { status });
    response.#mark = mark;
    return response;
  }

  /** True when no action or handler owns the request, which then goes back to the host. A new body clears it. */
  get unhandled(): boolean {
    return this.#mark === 'unhandled';
  }

  /** @internal True when Express code has taken `res` and answers by itself. */
  get answered(): boolean {
    return this.#mark === 'answered';
  }

  /** @internal */
  get content(): ResponseBody | JsonBody {
    return this.#body;
  }

  /** @internal */
  get headerMap(): HeaderMap {
    return this.#headers;
  }

  /** @internal */
  get customReason(): string {
    return this.#reason;
  }

  /** The status code. */
  getStatusCode(): number {
    return this.#status;
  }

  /** The text after the status code. */
  getReasonPhrase(): string {
    return this.#reason || (STATUS_CODES[this.#status] ?? '');
  }

  /** Changes the status. */
  withStatus(status: number, reasonPhrase = ''): this {
    if (/[^\t\x20-\x7e]/.test(reasonPhrase)) throw invalidOption('A reason phrase', 'one line of ASCII', reasonPhrase);
    const copy = this.#copy();
    copy.#status = checkStatus(status);
    copy.#reason = reasonPhrase;
    if (this.unhandled && status !== this.#status) copy.#mark = undefined;
    return copy;
  }

  /** The body; for JSON, its text. */
  getBody(): ResponseBody {
    if (!(this.#body instanceof JsonBody)) return this.#body;
    const host = currentScope()?.req.app;
    return JSON.stringify(this.#body.data, host?.get('json replacer') as null, host?.get('json spaces') as number);
  }

  /** Replaces the body. */
  withBody(body: ResponseBody): this {
    return this.#withContent(checkBody(body));
  }

  /** Replaces the body with JSON. */
  withJson(data: unknown): this {
    const copy = this.#withContent(new JsonBody(data));
    copy.#headers = this.#headers.size === 0 ? JSON_HEADERS : new Map([...JSON_HEADERS, ...this.#headers]);
    return copy;
  }

  /** @internal */
  protected withHeaderMap(headers: HeaderMap): this {
    const copy = this.#copy();
    copy.#headers = headers;
    return copy;
  }

  #withContent(content: ResponseBody | JsonBody): this {
    const copy = this.#copy();
    copy.#body = content;
    if (this.unhandled) copy.#mark = undefined;
    return copy;
  }

  #copy(): this {
    const copy = new PikoResponse();
    copy.#body = this.#body;
    copy.#status = this.#status;
    copy.#reason = this.#reason;
    copy.#headers = this.#headers;
    copy.#mark = this.#mark;
    return copy as this;
  }
}

export const EMPTY_RESPONSE = new PikoResponse();
export const UNHANDLED = PikoResponse.marked('unhandled', 404);

export function isStream(body: unknown): body is Readable {
  return typeof (body as Partial<Readable> | null | undefined)?.pipe === 'function';
}

function checkBody(body: ResponseBody): ResponseBody {
  if (typeof body === 'string' || Buffer.isBuffer(body)) return body;
  if (!isStream(body)) throw invalidOption('A response body', 'a string, a Buffer or a readable stream', body);
  // A stream that fails before it is sent would end the process. Sending it brings the error up again.
  return body.on('error', () => undefined);
}

function checkStatus(status: number): number {
  if (Number.isInteger(status) && status >= 100 && status <= 599) return status;
  throw invalidOption('A status', 'a whole number from 100 to 599', status);
}
