import type { Readable } from 'node:stream';
import type { Response } from 'express';
import { reportError } from '../core/app-context';
import { stateOf } from '../core/request-state';
import type { RequestScope } from '../core/scope';
import { partsOf, type PikoResponse } from './response';
import { isStream, toChunk } from './response-body';
import { onResponseClose } from './response-close';

/** Has a response's stream end with the request, even if it is replaced or never sent. */
export function endWithRequest(response: PikoResponse, scope: RequestScope): PikoResponse {
  const { content: stream } = partsOf(response);
  const { res, state } = scope;
  if (!isStream(stream) || state.streams?.has(stream)) return response;
  (state.streams ??= new Set()).add(stream);
  stream.on('error', function onError(error) {
    // `pipe` passes no error on, so what a filter has piped it into would wait for ever. Two listeners are our own.
    const isUnhandled = stream.listenerCount('error') <= 2 && stream.listenerCount('data') > 0;
    stream.off('error', onError);
    if (!isUnhandled) return;
    if (!res.writableEnded) res.destroy();
    reportError(error, scope);
  });
  void closed(res).then(() => {
    // A filter may answer at once and go on reading, to fill a cache.
    const isRead = stream.listenerCount('data') + stream.listenerCount('readable') > 0;
    if (!res.writableFinished || !isRead) stream.destroy();
  });
  return response;
}

/** Sends a stream until it ends, it fails or the client leaves, and then closes it. */
export async function sendStream(
  res: Response,
  response: PikoResponse,
  stream: Readable,
  writeHead: () => void,
): Promise<void> {
  const type = response.getHeaderLine('Content-Type') || String(res.getHeader('Content-Type'));
  try {
    if (!res.destroyed) await Promise.race([closed(res), pump(res, stream, EVENTS.test(type), writeHead)]);
  } catch (error) {
    if (res.headersSent && !res.writableEnded) res.destroy();
    throw error;
  } finally {
    for (const each of [stream, ...(stateOf(res.req).streams ?? [])]) each.destroy();
  }
}

const EVENTS = /^text\/event-stream\s*(;|$)/i;

/** `flush` is what `compression()` adds. */
async function pump(
  res: Response & { flush?(): void },
  stream: Readable,
  isEvents: boolean,
  writeHead: () => void,
): Promise<void> {
  const chunks = stream[Symbol.asyncIterator]() as AsyncIterator<unknown>;
  const read = (): Promise<string | Buffer | undefined> =>
    chunks.next().then(({ done, value }) => (done ? undefined : toChunk(value)));
  // The head waits for the first chunk, so a file that cannot be opened is still an ordinary error.
  // The first event may be hours away, so there it waits only for a failure that is immediate.
  const first = read();
  await (isEvents ? Promise.race([first, new Promise((resolve) => setImmediate(resolve))]) : first);
  writeHead();
  if (!res.hasHeader('Content-Type')) res.type('bin');
  if (isEvents && !res.hasHeader('Cache-Control')) res.setHeader('Cache-Control', 'no-cache');
  if (res.req.method === 'HEAD' || [204, 205, 304].includes(res.statusCode)) return void res.end();
  if (isEvents) res.flushHeaders();

  // One listener for all waits: behind `compression()` they cannot be removed.
  let resume: (() => void) | undefined;
  res.on('drain', () => resume?.());
  for (let chunk = await first; chunk !== undefined && !res.writableEnded; chunk = await read()) {
    const hasRoom = res.write(chunk);
    if (isEvents) res.flush?.();
    if (hasRoom === false) await new Promise<void>((resolve) => (resume = resolve));
  }
  res.end();
}

function closed(res: Response): Promise<void> {
  return res.destroyed ? Promise.resolve() : new Promise((resolve) => onResponseClose(res, resolve));
}
