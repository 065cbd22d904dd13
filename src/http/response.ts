import { createReadStream } from 'node:fs';
import { STATUS_CODES } from 'node:http';
import { join } from 'node:path';
import { invalidOption } from '../core/errors';
import type { MaybePromise } from '../core/maybe-promise';
import { currentScope } from '../core/scope';
import { Message, toHeaderMap, type HeaderMap, type HeaderValue } from './message';
import { ExpressCall, FileBody, isBlob, JsonBody, toReadable, unpack } from './response-body';
import type { Content, ResponseBody, ResponseBodyInit } from './response-body';

export { isBody, isStream, type ResponseBody, type ResponseBodyInit } from './response-body';

/** The status and headers of a new response. */
export interface ResponseOptions {
  status?: number | undefined;
  headers?: Record<string, HeaderValue> | undefined;
}

export type Answer = MaybePromise<PikoResponse>;

/** What a response holds, as the code that sends it needs it. */
interface Parts {
  content: Content;
  /** Absent until one is set. */
  status: number | undefined;
  reason: string;
  headers: HeaderMap;
  /** `answered`: Express code has taken `res`, and answers by itself. */
  mark: 'unhandled' | 'answered' | 'none';
}

export let partsOf: (response: PikoResponse) => Readonly<Parts>;
let changed: <R extends PikoResponse>(response: R, changes: Partial<Parts>) => R;

const NO_HEADERS: HeaderMap = new Map();
const JSON_HEADERS = toHeaderMap({ 'Content-Type': 'application/json; charset=utf-8' });

/**
 * An immutable response with PSR-7's method names.
 *
 * @example new PikoResponse('Created', { status: 201 }).withHeader('Location', '/post/7')
 */
export class PikoResponse extends Message {
  static {
    partsOf = (response) => response.#parts;
    changed = (response, changes) => {
      const copy = new PikoResponse();
      const own = response.#parts;
      // Field by field, since a spread of two objects is several times slower.
      const {
        content = own.content,
        status = own.status,
        reason = own.reason,
        headers = own.headers,
        mark = own.mark,
      } = changes;
      copy.#parts = { content, status, reason, headers, mark };
      return copy as typeof response;
    };
  }

  #parts: Parts;

  constructor(body: ResponseBodyInit = '', options?: ResponseOptions) {
    super();
    const { content, headers: brought, status: own } = unpack(body);
    const headers = withDefaults(options?.headers ? toHeaderMap(options.headers) : NO_HEADERS, brought);
    const status = options?.status ?? own;
    this.#parts = {
      content,
      status: status === undefined ? status : checkStatus(status),
      reason: '',
      headers,
      mark: 'none',
    };
  }

  /** A JSON response, written with the host's JSON settings. */
  static json(data: unknown, options?: ResponseOptions): PikoResponse {
    return new PikoResponse('', options).withJson(data);
  }

  /** True when no action or handler owns the request, which then goes back to the host. A new body clears it. */
  get unhandled(): boolean {
    return this.#parts.mark === 'unhandled';
  }

  /** @internal */
  get headerMap(): HeaderMap {
    return this.#parts.headers;
  }

  /** The status code. */
  getStatusCode(): number {
    return this.#parts.status ?? 200;
  }

  /** The text after the status code. */
  getReasonPhrase(): string {
    return this.#parts.reason || (STATUS_CODES[this.getStatusCode()] ?? '');
  }

  /** Changes the status. */
  withStatus(status: number, reasonPhrase = ''): this {
    if (/[^\t\x20-\x7e]/.test(reasonPhrase)) throw invalidOption('A reason phrase', 'one line of ASCII', reasonPhrase);
    const mark = status === this.getStatusCode() ? this.#parts.mark : this.#keptMark;
    return changed(this, { status: checkStatus(status), reason: reasonPhrase, mark });
  }

  /** The body; for JSON, its text. Bytes come as a Buffer, and all that is read piece by piece as a Node stream. */
  getBody(): ResponseBody {
    const { content } = this.#parts;
    if (content instanceof FileBody) return toReadable(createReadStream(join(content.root, content.path)));
    if (isBlob(content)) return toReadable(content);
    if (content instanceof ExpressCall) {
      const data = content.data ?? '';
      if (typeof data === 'string' || ArrayBuffer.isView(data)) return unpack(data).content as string | Buffer;
    } else if (!(content instanceof JsonBody)) return content;
    const host = currentScope()?.req.app;
    return JSON.stringify(content.data, host?.get('json replacer') as null, host?.get('json spaces') as number);
  }

  /** Replaces the body. Headers that are already set win over those that it brings. */
  withBody(body: ResponseBodyInit): this {
    const { content, headers, status } = unpack(body);
    const copy = changed(this, { content, headers: withDefaults(this.headerMap, headers), mark: this.#keptMark });
    return status === undefined ? copy : copy.withStatus(status);
  }

  /** Replaces the body with JSON. */
  withJson(data: unknown): this {
    const headers = this.headerMap.size === 0 ? JSON_HEADERS : new Map([...JSON_HEADERS, ...this.headerMap]);
    return changed(this, { content: new JsonBody(data), headers, mark: this.#keptMark });
  }

  /** @internal */
  protected withHeaderMap(headers: HeaderMap): this {
    return changed(this, { headers });
  }

  get #keptMark(): Parts['mark'] {
    return this.unhandled ? 'none' : this.#parts.mark;
  }
}

export const EMPTY_RESPONSE = new PikoResponse();
export const UNHANDLED = changed(EMPTY_RESPONSE, { mark: 'unhandled', status: 404 });

/** Stands for the answer that Express code gives through `res`. */
export function answered(status: number): PikoResponse {
  return changed(EMPTY_RESPONSE, { mark: 'answered', status });
}

export function isAnswered(response: PikoResponse): boolean {
  return partsOf(response).mark === 'answered';
}

/** Unlike `withStatus`, it takes any status, since Express has accepted this one. */
export function withExpressStatus(response: PikoResponse, status: number): PikoResponse {
  return changed(response, { status });
}

export function withContent(response: PikoResponse, content: Content): PikoResponse {
  return changed(response, { content });
}

export function fileResponse(content: FileBody, type: string): PikoResponse {
  return changed(EMPTY_RESPONSE, { content }).withHeader('Content-Type', type);
}

/** Cookies and `Vary` add up. */
function withDefaults(own: HeaderMap, defaults: HeaderMap | undefined): HeaderMap {
  if (!defaults) return own;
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
