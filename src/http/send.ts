import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Response } from 'express';
import { PikoError } from '../core/errors';
import type { MaybePromise } from '../core/maybe-promise';
import { isStream, JsonBody, type PikoResponse } from './response';

/** Writes a response through Express. When it fails before the first byte, `res` can still take an error page. */
export function send(res: Response, response: PikoResponse): MaybePromise<void> {
  const { content } = response;
  if (res.headersSent) {
    if (isStream(content)) content.destroy();
    if (response.answered) return;
    throw new PikoError('E_ANSWERED_TWICE', 'a response was returned, but `res` had already been answered.');
  }
  if (response.answered) return addHeaders(res, response);
  if (isStream(content)) return sendStream(res, response, content);
  writeHead(res, response);
  if (content instanceof JsonBody) sendJson(res, response, content.data);
  else if (typeof content !== 'string') res.send(content);
  else if (content === '' && !response.hasHeader('Content-Type')) res.end();
  else res.send(encode(content, response.headerMap.get('content-type')?.values[0]));
}

/** Adds to the cookies and `Vary` that the host has set, and replaces its other headers. */
export function addHeaders(res: Response, response: PikoResponse): void {
  for (const [key, { name, values }] of response.headerMap) {
    if (key === 'set-cookie') res.append(name, [...values]);
    else if (key === 'vary') res.vary(values.join(', '));
    else res.setHeader(name, values.length === 1 ? values[0]! : values);
  }
}

function writeHead(res: Response, response: PikoResponse): void {
  // Express gives each `res` a shape of its own, which makes adding a field to it slow.
  if (res.statusCode !== response.getStatusCode()) res.statusCode = response.getStatusCode();
  if (response.customReason) res.statusMessage = response.customReason;
  addHeaders(res, response);
}

function sendJson(res: Response, response: PikoResponse, data: unknown): void {
  try {
    res.json(data);
  } catch (error) {
    // The data cannot be serialised. The error page must not inherit its type, its caching or its Location.
    for (const key of response.headerMap.keys()) {
      if (key !== 'set-cookie' && key !== 'vary' && !res.headersSent) res.removeHeader(key);
    }
    throw error;
  }
}

/** `res.send` labels every string as UTF-8, so text in another charset has to reach it as bytes. */
function encode(text: string, contentType = ''): string | Buffer {
  const charset = /charset="?(?!"|utf-?8)([\w-]+)/i.exec(contentType)?.[1];
  if (!charset) return text;
  const iconv = require('iconv-lite') as typeof import('iconv-lite');
  const keep = (character: string): string =>
    iconv.decode(iconv.encode(character, charset), charset) === character
      ? character
      : `&#${character.codePointAt(0)};`;
  return iconv.encode(/html|xml/.test(contentType) ? text.replace(/\P{ASCII}/gu, keep) : text, charset);
}

async function sendStream(res: Response, response: PikoResponse, stream: Readable): Promise<void> {
  let hungUp = res.destroyed;
  let failed = false;
  res.once('close', () => {
    hungUp = !failed;
    stream.destroy();
  });
  const chunks = stream[Symbol.asyncIterator]() as AsyncIterator<unknown>;
  async function* from(chunk: IteratorResult<unknown>): AsyncGenerator {
    try {
      for (; !chunk.done; chunk = await chunks.next()) yield chunk.value;
    } catch (error) {
      failed = !hungUp;
      throw error;
    }
  }
  try {
    if (hungUp) return;
    // The head waits for the first chunk, so a file that cannot be opened is still an ordinary error.
    const first = await chunks.next();
    writeHead(res, response);
    if (!res.hasHeader('Content-Type')) res.type('bin');
    if (res.req.method === 'HEAD') res.end();
    else await pipeline(from(first), res);
  } catch (error) {
    if (!hungUp) throw error;
  } finally {
    stream.destroy();
  }
}
