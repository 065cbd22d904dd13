import { PassThrough, Readable } from 'node:stream';
import type { ReadableStream as WebStream } from 'node:stream/web';
import { isAnyArrayBuffer, isGeneratorObject } from 'node:util/types';
import type { Response as ExpressResponse } from 'express';
import { invalidOption } from '../core/errors';
import { toHeaderMap, type HeaderMap } from './message';

/** The body of a response, as `getBody()` gives it. */
export type ResponseBody = string | Buffer | Readable;

/** All that can be given as a body. A `Blob` brings its type, and a fetch `Response` its status and headers. */
export type ResponseBodyInit =
  | ResponseBody
  | ArrayBufferLike
  | ArrayBufferView
  | Blob
  | ReadableStream
  | AsyncIterableIterator<string | ArrayBufferLike | ArrayBufferView>
  | Generator<string | ArrayBufferLike | ArrayBufferView>
  | Response;

/** Data that is still to be written by `res.json`, so that the host's JSON settings apply. */
export class JsonBody {
  constructor(readonly data: unknown) {}
}

/** A file that is still to be written by `res.sendFile`, which knows ranges and conditional requests. */
export class FileBody {
  constructor(
    readonly root: string,
    readonly path: string,
  ) {}
}

/** An answer that one of Express's own methods is still to write, such as `res.send`. */
export class ExpressCall {
  constructor(
    readonly write: (res: ExpressResponse) => unknown,
    /** What `getBody()` shows of it. */
    readonly data: unknown,
  ) {}
}

export type Content = ResponseBody | Blob | JsonBody | FileBody | ExpressCall;

/** Whether a value is sent as it is, where any other object would be JSON. */
export function isBody(value: unknown): value is Exclude<ResponseBodyInit, string> {
  if (typeof value !== 'object' || value === null) return false;
  return isBytes(value) || isStream(value) || isIterator(value) || WEB_TYPES.includes(tagOf(value));
}

export function isStream(body: unknown): body is Readable {
  return typeof (body as Partial<Readable> | null | undefined)?.pipe === 'function';
}

export function isBlob(value: unknown): value is Blob {
  return tagOf(value) === 'Blob' || tagOf(value) === 'File';
}

/** Converts a body to the content to send, with the headers and the status that it brings. */
export function unpack(body: unknown): { content: Content; headers?: HeaderMap; status?: number } {
  if (typeof body === 'string' || body instanceof FileBody) return { content: body };
  if (isBytes(body)) return { content: toBuffer(body) };
  if (isBlob(body)) return { content: body, headers: toHeaderMap({ 'Content-Type': body.type || undefined }) };
  if (tagOf(body) !== 'Response') return { content: toReadable(body) };
  const response = body as Response;
  if (response.bodyUsed) throw invalidOption('A fetch Response', 'unread', response);
  return { content: unpack(response.body ?? '').content, headers: headersOf(response), status: response.status };
}

/** A piece of a stream, as `res.write` takes it. */
export function toChunk(chunk: unknown): string | Buffer {
  if (typeof chunk === 'string') return chunk;
  if (isBytes(chunk)) return toBuffer(chunk);
  throw invalidOption("A chunk of a response's stream", 'a string or bytes', chunk);
}

export function toReadable(body: unknown): Readable {
  if (isBlob(body)) return toReadable(body.stream());
  if (isStream(body) && typeof body.on === 'function')
    return withErrorListener(isModern(body) ? body : wrapLegacyStream(body));
  if (tagOf(body) === 'ReadableStream') {
    return withErrorListener(Readable.fromWeb(body as WebStream, { objectMode: true, highWaterMark: 1 }));
  }
  if (isIterator(body)) return withErrorListener(Readable.from(body, { highWaterMark: 1 }));
  throw invalidOption('A response body', 'a string, bytes, a Blob, a stream, a generator or a fetch Response', body);
}

const WEB_TYPES: unknown[] = ['Blob', 'File', 'ReadableStream', 'Response'];

/**
 * A value's `Symbol.toStringTag`. Unlike `instanceof`, it also recognises the classes of fetch libraries, and does not
 * make Node load its own.
 */
function tagOf(value: unknown): unknown {
  return (value as { [Symbol.toStringTag]?: unknown } | null | undefined)?.[Symbol.toStringTag];
}

function isBytes(value: unknown): value is ArrayBufferLike | ArrayBufferView {
  return ArrayBuffer.isView(value) || isAnyArrayBuffer(value);
}

function toBuffer(bytes: ArrayBufferLike | ArrayBufferView): Buffer {
  if (Buffer.isBuffer(bytes)) return bytes;
  return ArrayBuffer.isView(bytes) ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength) : Buffer.from(bytes);
}

/**
 * Whether a value is an iterator to stream. An iterable with fields, such as a page of an API client's results, is sent
 * as JSON instead.
 */
function isIterator(value: unknown): value is AsyncIterable<unknown> | Generator {
  if (typeof value !== 'object' || value === null) return false;
  if (!(Symbol.asyncIterator in value)) return isGeneratorObject(value);
  if ('next' in value && typeof value.next === 'function') return true;
  return !('toJSON' in value) && Object.keys(value).length === 0;
}

function isModern(stream: Partial<Readable>): boolean {
  return Symbol.asyncIterator in stream && typeof stream.destroy === 'function';
}

/** Wraps a stream of an old library, which may have only `pipe` and events, in a modern one. */
function wrapLegacyStream(old: Pick<Readable, 'on' | 'pipe'> & { destroy?(): void }): Readable {
  const stream = new PassThrough({ objectMode: true, destroy: (error, done) => (old.destroy?.(), done(error)) });
  old.on('error', (error) => stream.destroy(error));
  old.pipe(stream);
  return stream;
}

function withErrorListener(stream: Readable): Readable {
  return stream.listeners('error').includes(keepError) ? stream : stream.on('error', keepError);
}

/**
 * Stores an error in the stream, which throws it again when it is read. With no listener, the error would end the
 * process.
 */
function keepError(this: Readable, error: Error): void {
  this.destroy(error);
}

const HOP_BY_HOP_HEADERS = /^(connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|content-length)$/;

function headersOf({ headers, url }: Response): HeaderMap {
  const named = (headers.get('connection') ?? '').toLowerCase().split(/\s*,\s*/);
  // fetch() has decoded the body but kept `Content-Encoding`, so that header is dropped.
  if (url) named.push('content-encoding');
  const kept = new Map<string, string[]>();
  headers.forEach((value, name) => {
    if (!HOP_BY_HOP_HEADERS.test(name) && !named.includes(name)) kept.set(name, [...(kept.get(name) ?? []), value]);
  });
  return toHeaderMap(Object.fromEntries(kept));
}
