import type { Readable } from 'node:stream';
import type { Response } from 'express';
import { reportError } from '../core/app-context';
import { stateOf } from '../core/request-state';
import type { RequestScope } from '../core/scope';
import { partsOf, type PikoResponse } from './response';
import { isStream, toChunk } from './response-body';
import { onResponseClose } from './response-close';

/**
 * Makes sure that a response's stream is closed when the request ends, even if the response is replaced or never sent.
 */
export function endWithRequest(response: PikoResponse, scope: RequestScope): PikoResponse {
  const { content: stream } = partsOf(response);
  const { res, state } = scope;
  if (!isStream(stream) || state.streams?.has(stream)) return response;
  (state.streams ??= new Set()).add(stream);
  stream.on('error', function onError(error) {
    // Finds an error that nothing handles, in a stream that a filter has piped. `pipe` does not pass errors on, so the
    // destination would wait for ever. Two of the error listeners are the layer's own.
    const isUnhandled = stream.listenerCount('error') <= 2 && stream.listenerCount('data') > 0;
    stream.off('error', onError);
    if (!isUnhandled) return;
    if (!res.writableEnded) res.destroy();
    reportError(error, scope);
  });
  void closed(res).then(() => {
    // A stream that is still being read stays open: a filter may answer at once and go on reading, to fill a cache.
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

/** Writes the headers and the stream's chunks to `res`. `compression()` adds `res.flush`. */
async function pump(
  res: Response & { flush?(): void },
  stream: Readable,
  isEvents: boolean,
  writeHead: () => void,
): Promise<void> {
  const chunks = stream[Symbol.asyncIterator]() as AsyncIterator<unknown>;
  const read = (): Promise<string | Buffer | undefined> =>
    chunks.next().then(({ done, value }) => (done ? undefined : toChunk(value)));
  // The headers wait for the first chunk, so a file that cannot be opened is still an ordinary error. An event stream
  // waits only for an immediate failure, since its first event may be hours away.
  const first = read();
  await (isEvents ? Promise.race([first, new Promise((resolve) => setImmediate(resolve))]) : first);
  writeHead();
  if (!res.hasHeader('Content-Type')) res.type('bin');
  if (isEvents && !res.hasHeader('Cache-Control')) res.setHeader('Cache-Control', 'no-cache');
  if (res.req.method === 'HEAD' || [204, 205, 304].includes(res.statusCode)) return void res.end();
  if (isEvents) res.flushHeaders();

  // One `drain` listener serves all waits, because behind `compression()` a listener cannot be removed.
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
