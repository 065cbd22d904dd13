import { parse as parseCookies } from 'cookie';
import type { Request, Response } from 'express';
import { PikoError } from '../core/errors';
import type { RequestScope } from '../core/scope';
import { bodyOf, isBodyUnread, missingFilesError, readBody, throwBodyError, type Body } from './body';
import { rememberHostState } from './host-state';
import { Message, toHeaderMap, type HeaderMap } from './message';
import { parseQuery, flatHostQuery, type QueryParams } from './query';
import { uploadsOf, type UploadedFile } from './uploaded-file';
import { pathOf, PikoUri, queryOf } from './uri';

export type { QueryParams };

/** Where a request has been routed to. */
export interface Routing {
  /** The `module`, `controller` and `action` attributes. */
  readonly ids: Readonly<Record<string, string>>;
  readonly params: Readonly<Record<string, unknown>>;
  /** The name of the parameter that holds the rest of the path. */
  readonly wildcard?: string | undefined;
  /** How many times it has been forwarded on its way there. */
  readonly forwards?: number;
  /**
   * Tells whether a filter's list, such as `optional`, names this action. Each `AuthMethod` sets it before it runs.
   * It is kept here because the routing stays when a filter changes the request, and is new after a `forward()`.
   */
  namesAction?: (list: readonly string[] | undefined) => boolean;
}

/** What middleware has changed. Whatever is absent is read from Express when it is asked for. */
export interface Changes {
  method?: string;
  uri?: PikoUri;
  headers?: HeaderMap;
  query?: QueryParams;
  cookies?: Record<string, string | undefined>;
  body?: { parsed: unknown };
  attributes?: Readonly<Record<string, unknown>>;
}

const UNCHANGED: Changes = {};

export let scopeOf: (request: PikoRequest) => RequestScope;
export let routingOf: (request: PikoRequest) => Routing | undefined;
export let changesOf: (request: PikoRequest) => Readonly<Changes>;
export let withRouting: (request: PikoRequest, routing: Routing) => PikoRequest;

/** An immutable request with PSR-7's method names. */
export class PikoRequest extends Message {
  static {
    scopeOf = (request) => request.#scope;
    routingOf = (request) => request.#routing;
    changesOf = (request) => request.#changes;
    withRouting = (request, routing) => new PikoRequest(request.#scope, request.#changes, routing);
  }

  readonly #routing: Routing | undefined;
  readonly #scope: RequestScope;
  readonly #changes: Changes;

  /** @internal */
  constructor(scope: RequestScope, changes = UNCHANGED, routing?: Routing) {
    super();
    this.#routing = routing;
    this.#scope = scope;
    this.#changes = changes;
  }

  /** The Express request. */
  get req(): Request {
    rememberHostState(this.#scope);
    return this.#scope.req;
  }

  /** The Express response. An action that takes it and returns nothing answers by itself, however late. */
  get res(): Response {
    rememberHostState(this.#scope);
    this.#scope.resTaken = true;
    return this.#scope.res;
  }

  /** The method, in capitals. */
  getMethod(): string {
    return this.#changes.method ?? this.#scope.req.method;
  }

  /** Changes the method that routing goes by. */
  withMethod(method: string): this {
    return this.#with({ method: method.toUpperCase() });
  }

  /** The address, below the mount path. */
  getUri(): PikoUri {
    const { req } = this.#scope;
    return this.#changes.uri ?? new PikoUri(req, pathOf(req), queryOf(req.url));
  }

  /** Changes the address that routing goes by. */
  withUri(uri: PikoUri): this {
    return this.#with({ uri });
  }

  /** The path below the mount, with the query. */
  getRequestTarget(): string {
    return this.getUri().toString();
  }

  /** Such as `1.1`. */
  getProtocolVersion(): string {
    return this.#scope.req.httpVersion;
  }

  /** The values of `req.query`, in the same shape on Express 4 and 5. */
  getQueryParams(): QueryParams {
    const { query, uri } = this.#changes;
    const { req } = this.#scope;
    const sent = queryOf(req.url);
    return query ?? (uri && uri.getQuery() !== sent ? parseQuery(uri.getQuery()) : flatHostQuery(req, sent));
  }

  /** Replaces the query's values. */
  withQueryParams(query: QueryParams): this {
    return this.#with({ query });
  }

  /** The cookies, as they were sent. */
  getCookieParams(): Record<string, string | undefined> {
    return this.#changes.cookies ?? { ...parseCookies(this.getHeaderLine('cookie')) };
  }

  /** Replaces the cookies. */
  withCookieParams(cookies: Record<string, string | undefined>): this {
    return this.#with({ cookies });
  }

  /** Reads the body early, for piped middleware, and resolves to `getParsedBody()`. */
  async parseBody<T = Record<string, unknown>>(): Promise<T> {
    await readBody(this.#scope);
    return this.getParsedBody<T>();
  }

  /** The JSON or the form fields; `{}` for any other body. `T` is taken on trust. */
  getParsedBody<T = Record<string, unknown>>(): T {
    const { parsed, error, misread }: Body = this.#changes.body ?? bodyOf(this.#scope);
    const refusal = error ?? misread;
    if (refusal) throw refusal;
    return parsed as T;
  }

  /** Replaces the parsed body. */
  withParsedBody(parsed: unknown): this {
    return this.#with({ body: { parsed } });
  }

  /** The exact bytes of the body, as a webhook's signature needs them. */
  getRawBody(): Buffer {
    throwBodyError(this.#scope);
    const { raw, digest } = bodyOf(this.#scope);
    if (raw) return raw;
    if (isBodyUnread(this.#scope))
      throw new PikoError('E_BODY_NOT_PARSED', 'nothing has read this body. Await request.parseBody() first.');
    throw new PikoError(
      'E_RAW_BODY_UNAVAILABLE',
      digest
        ? 'the bytes of a multipart body are not kept. Use getUploadedFiles().'
        : "the host's parser has read the body and dropped its bytes. Mount the layer before that parser, " +
            'or give the parser { verify: (req, res, bytes) => { req.rawBody = bytes; } }.',
    );
  }

  /** PSR-7's name for `getRawBody()`. */
  getBody(): Buffer {
    return this.getRawBody();
  }

  /** The files of a multipart form, by field name. */
  getUploadedFiles(): Record<string, UploadedFile[]> {
    bodyOf(this.#scope);
    throwBodyError(this.#scope);
    const missing = missingFilesError(this.#scope);
    if (missing) throw missing;
    return uploadsOf(this.#scope.req);
  }

  /** What middleware has added; once routed, also `module`, `controller`, `action` and the path's parameters. */
  getAttributes(): Record<string, unknown> {
    return { ...this.#routing?.params, ...this.#changes.attributes, ...this.#routing?.ids };
  }

  /** One of `getAttributes()`. `T` is taken on trust. */
  getAttribute<T = unknown>(name: string): T | undefined;
  getAttribute<T>(name: string, fallback: T): T;
  getAttribute(name: string, fallback?: unknown): unknown {
    const attributes = this.getAttributes();
    return Object.hasOwn(attributes, name) ? attributes[name] : fallback;
  }

  /** Adds a value for the middleware and the action further on. */
  withAttribute(name: string, value: unknown): this {
    return this.#with({ attributes: { ...this.#changes.attributes, [name]: value } });
  }

  /** Removes what `withAttribute` added. */
  withoutAttribute(name: string): this {
    const { [name]: removed, ...attributes } = this.#changes.attributes ?? {};
    return this.#with({ attributes });
  }

  override getHeader(name: string): string[] {
    if (this.#changes.headers) return super.getHeader(name);
    const value = this.#scope.req.headers[name.toLowerCase()];
    return typeof value === 'string' ? [value] : Array.isArray(value) ? [...value] : [];
  }

  /** @internal */
  get headerMap(): HeaderMap {
    return this.#changes.headers ?? toHeaderMap(this.#scope.req.headers);
  }

  /** @internal */
  protected withHeaderMap(headers: HeaderMap): this {
    return this.#with({ headers });
  }

  #with(changes: Changes): this {
    return new PikoRequest(this.#scope, { ...this.#changes, ...changes }, this.#routing) as this;
  }
}
