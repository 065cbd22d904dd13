import type { Response } from 'express';
import { PikoError } from '../core/errors';
import type { MaybePromise } from '../core/maybe-promise';
import { HttpException } from './exception';
import { isAnswered, partsOf, type PikoResponse } from './response';
import { ExpressCall, FileBody, isBlob, isStream, JsonBody, toReadable } from './response-body';
import { sendStream } from './send-stream';

/** Writes a response through Express. When it fails before the first byte, `res` can still take an error page. */
export function send(res: Response, response: PikoResponse): MaybePromise<void> {
  const { content } = partsOf(response);
  if (res.headersSent) {
    if (isStream(content)) content.destroy();
    if (isAnswered(response)) return;
    throw new PikoError('E_ANSWERED_TWICE', 'a response was returned, but `res` had already been answered.');
  }
  if (isAnswered(response)) {
    if (isStream(content)) content.destroy();
    return addHeaders(res, response);
  }
  if (isStream(content)) return sendStream(res, response, content, () => writeHead(res, response));
  if (content instanceof FileBody) return sendFile(res, response, content);
  if (isBlob(content)) return sendBlob(res, response, content);
  writeHead(res, response);
  if (content instanceof JsonBody) sendJson(res, response, content.data);
  else if (content instanceof ExpressCall) content.write(res);
  else if (typeof content !== 'string') res.send(content);
  else if (content === '' && !response.hasHeader('Content-Type')) sendEmpty(res, response);
  else res.send(encode(content, partsOf(response).headers.get('content-type')?.values[0]));
}

/** Adds to the cookies and `Vary` that the host has set, and replaces its other headers. */
export function addHeaders(res: Response, response: PikoResponse): void {
  for (const [key, { name, values }] of partsOf(response).headers) {
    if (key === 'set-cookie') res.append(name, [...values]);
    else if (key === 'vary') res.vary(values.join(', '));
    else res.setHeader(name, values.length === 1 ? values[0]! : values);
  }
}

function writeHead(res: Response, response: PikoResponse): void {
  const { status = 200, reason } = partsOf(response);
  // Express gives each `res` a shape of its own, which makes adding a field to it slow.
  if (res.statusCode !== status) res.statusCode = status;
  if (reason) res.statusMessage = reason;
  addHeaders(res, response);
}

function sendEmpty(res: Response, response: PikoResponse): void {
  const [status, location] = [response.getStatusCode(), response.getHeaderLine('Location')];
  // Express 4 would take "back" for the referrer.
  if (status >= 300 && status < 400 && status !== 304 && location && location !== 'back')
    res.redirect(status, location);
  else res.end();
}

function sendJson(res: Response, response: PikoResponse, data: unknown): void {
  try {
    res.json(data);
  } catch (error) {
    // The data cannot be serialised.
    takeBack(res, partsOf(response).headers.keys());
    throw error;
  }
}

function sendBlob(res: Response, response: PikoResponse, blob: Blob): Promise<void> {
  return sendStream(res, response, toReadable(blob), () => {
    writeHead(res, response);
    if (![204, 205, 304].includes(res.statusCode)) res.setHeader('Content-Length', blob.size);
  });
}

async function sendFile(res: Response, response: PikoResponse, { root, path }: FileBody): Promise<void> {
  const ofHost = res.getHeaderNames();
  writeHead(res, response);
  const error = await new Promise<NodeJS.ErrnoException | undefined>((done) => res.sendFile(path, { root }, done));
  // As in Express, a client that has left is no error.
  if (!error || error.code === 'ECONNABORTED' || error.syscall === 'write') return;
  takeBack(res, [...partsOf(response).headers.keys(), ...res.getHeaderNames().filter((key) => !ofHost.includes(key))]);
  throw error.code === 'EISDIR' ? new HttpException(404) : error;
}

/** An error page must not inherit the type, the caching or the Location of the answer that has failed. */
function takeBack(res: Response, headers: Iterable<string>): void {
  for (const key of headers) {
    if (key !== 'set-cookie' && key !== 'vary' && !res.headersSent) res.removeHeader(key);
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
