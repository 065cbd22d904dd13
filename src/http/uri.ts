import type { Request } from 'express';

/** The address of a request. Its path is still percent-encoded, and starts after the mount path. */
export class PikoUri {
  readonly #req: Request;
  readonly #path: string;
  readonly #query: string;

  /** @internal */
  constructor(req: Request, path: string, query: string) {
    this.#req = req;
    this.#path = path;
    this.#query = query;
  }

  /** `http` or `https`, following the host's `trust proxy`. */
  getScheme(): string {
    return this.#req.protocol;
  }

  /** The host name that the client asked for. A client can send any name, so build no links from it. */
  getHost(): string {
    return this.#req.hostname ?? '';
  }

  /** The port in the Host header, if it has one. */
  getPort(): number | null {
    const port = /:(\d+)$/.exec(this.#req.headers.host ?? '')?.[1];
    return port ? Number(port) : null;
  }

  /** The path below the mount. */
  getPath(): string {
    return this.#path;
  }

  /** The query, without its `?`. */
  getQuery(): string {
    return this.#query;
  }

  /** A copy with another path. */
  withPath(path: string): PikoUri {
    return new PikoUri(this.#req, path, this.#query);
  }

  /** A copy with another query. */
  withQuery(query: string): PikoUri {
    return new PikoUri(this.#req, this.#path, query);
  }

  /** The path and the query. */
  toString(): string {
    return this.#query ? `${this.#path}?${this.#query}` : this.#path;
  }
}

/**
 * Returns `req.path`, usually with one read of `req`. Reads are slow, because Express gives each `req` its own V8
 * shape.
 */
export function pathOf(req: Request): string {
  const { url } = req;
  if (!url.startsWith('/') || /[\s#]/.test(url)) return req.path;
  const end = url.indexOf('?');
  return end < 0 ? url : url.slice(0, end);
}

export function queryOf(url: string): string {
  const start = url.indexOf('?');
  if (start < 0) return '';
  const end = url.indexOf('#');
  return url.slice(start + 1, end < 0 ? undefined : end);
}

/** `encodeURIComponent` that also takes half a surrogate pair, and leaves no quote to end an attribute with. */
export function encodeSegment(text: string): string {
  return encodeURIComponent(text.toWellFormed()).replaceAll("'", '%27');
}

/** Encodes what may not stand in a path, and leaves its slashes and valid escapes as they are. */
export function encodePath(path: string): string {
  return path.replace(/%(?![\da-f]{2})|[^\w\-.~!$&()*+,;=:@/%]+/gi, encodeSegment);
}
