import { validateHeaderName, validateHeaderValue } from 'node:http';

/** The value of a header, or several. */
export type HeaderValue = string | number | readonly string[];

/** Headers by their lower-case names. */
export type HeaderMap = ReadonlyMap<string, { readonly name: string; readonly values: readonly string[] }>;

export function toHeaderMap(headers: Record<string, HeaderValue | undefined>, base?: HeaderMap): HeaderMap {
  const map = new Map(base);
  for (const [name, value] of Object.entries(headers)) {
    if (value === undefined) continue;
    const values = typeof value === 'object' ? [...value] : [String(value)];
    validateHeaderName(name);
    for (const line of values) validateHeaderValue(name, line);
    map.set(name.toLowerCase(), { name, values });
  }
  return map;
}

/** What requests and responses share. Every `with` method leaves the message alone and returns a changed copy. */
export abstract class Message {
  /** @internal */
  abstract get headerMap(): HeaderMap;

  /** @internal */
  protected abstract withHeaderMap(headers: HeaderMap): this;

  /** Every header with its values. */
  getHeaders(): Record<string, string[]> {
    return Object.fromEntries([...this.headerMap.values()].map(({ name, values }) => [name, [...values]]));
  }

  /** Whether the header is there, in any letter case. */
  hasHeader(name: string): boolean {
    return this.getHeader(name).length > 0;
  }

  /** The values of a header; none when it is absent. */
  getHeader(name: string): string[] {
    return [...(this.headerMap.get(name.toLowerCase())?.values ?? [])];
  }

  /** The values of a header joined by commas; `''` when it is absent. */
  getHeaderLine(name: string): string {
    return this.getHeader(name).join(', ');
  }

  /** Replaces a header. A value with a line break in it is refused. */
  withHeader(name: string, value: HeaderValue): this {
    return this.withHeaderMap(toHeaderMap({ [name]: value }, this.headerMap));
  }

  /** Adds to a header's values. */
  withAddedHeader(name: string, value: HeaderValue): this {
    return this.withHeader(name, this.getHeader(name).concat(typeof value === 'number' ? String(value) : value));
  }

  /** Removes a header. */
  withoutHeader(name: string): this {
    const headers = new Map(this.headerMap);
    headers.delete(name.toLowerCase());
    return this.withHeaderMap(headers);
  }
}
