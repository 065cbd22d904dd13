import { createReadStream } from 'node:fs';
import { STATUS_CODES } from 'node:http';
import { join } from 'node:path';
import { invalidOption } from '../core/errors';
import { currentScope } from '../core/scope';
import { Message, toHeaderMap, type HeaderMap, type HeaderValue } from './message';
import { FileBody, isBlob, JsonBody, toReadable, unpack } from './response-body';
import type { Content, ResponseBody, ResponseBodyInit } from './response-body';

export { isBody, isStream, type ResponseBody, type ResponseBodyInit } from './response-body';

/** The status and headers of a new response. */
export interface ResponseOptions {
  status?: number;
  headers?: Record<string, HeaderValue>;
}

const NO_HEADERS: HeaderMap = new Map();
const JSON_HEADERS = toHeaderMap({ 'Content-Type': 'application/json; charset=utf-8' });

/**
 * An immutable response with PSR-7's method names.
 *
 * @example new PikoResponse('Created', { status: 201 }).withHeader('Location', '/post/7')
 */
export class PikoResponse extends Message {
  #body: Content;
  #status: number;
  #reason = '';
  #headers = NO_HEADERS;
  #mark: 'unhandled' | 'answered' | undefined;

  constructor(body: ResponseBodyInit = '', options?: ResponseOptions) {
    super();
    const { content, headers, status } = unpack(body);
    this.#body = content;
    this.#status = checkStatus(options?.status ?? status ?? 200);
    if (options?.headers) this.#headers = toHeaderMap(options.headers);
    if (headers) this.#headers = withDefaults(this.#headers, headers);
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
  get content(): Content {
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

  /** The body; for JSON, its text. Bytes come as a Buffer, and all that is read piece by piece as a Node stream. */
  getBody(): ResponseBody {
    if (this.#body instanceof FileBody) return toReadable(createReadStream(join(this.#body.root, this.#body.path)));
    if (isBlob(this.#body)) return toReadable(this.#body);
    if (!(this.#body instanceof JsonBody)) return this.#body;
    const host = currentScope()?.req.app;
    return JSON.stringify(this.#body.data, host?.get('json replacer') as null, host?.get('json spaces') as number);
  }

  /** Replaces the body. Headers that are already set win over those that it brings. */
  withBody(body: ResponseBodyInit): this {
    const { content, headers, status } = unpack(body);
    const copy = this.#withContent(content);
    if (headers) copy.#headers = withDefaults(this.#headers, headers);
    return status === undefined ? copy : copy.withStatus(status);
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

  #withContent(content: Content): this {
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

export function fileResponse(file: FileBody, type: string): PikoResponse {
  // The public type leaves files out.
  return new PikoResponse(file as unknown as ResponseBodyInit, { headers: { 'Content-Type': type } });
}

/** Cookies and `Vary` add up. */
function withDefaults(own: HeaderMap, defaults: HeaderMap): HeaderMap {
  const headers = new Map([...defaults, ...own]);
  for (const key of ['set-cookie', 'vary']) {
    const [first, second] = [defaults.get(key), own.get(key)];
    if (first && second) headers.set(key, { name: second.name, values: [...first.values, ...second.values] });
  }
  return headers;
}

function checkStatus(status: number): number {
  if (Number.isInteger(status) && status >= 100 && status <= 599) return status;
  throw invalidOption('A status', 'a whole number from 100 to 599', status);
}
