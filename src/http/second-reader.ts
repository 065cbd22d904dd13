// The layer leaves a body's bytes in `req`. This sees to what happens when something else comes for them.
import { isDeepStrictEqual } from 'node:util';
import type { Request, Response } from 'express';
import type { OwnBody } from './body-reading';

/** Gives a function that ends the watch. `onUnread` is told when the stream has to be ended with nobody reading it. */
export function awaitSecondReader(req: Request, res: Response, own: OwnBody, onUnread: () => void): () => void {
  const onRead = (): void => {
    stop();
    if (own.error) return;
    if (own.files) makeRoom(req, own);
    else if (!isDeepStrictEqual(req.body, own.parseAgain())) keepThroughParser(req);
  };
  // Whoever only waits for the end would wait for ever.
  const endIfUnread = (): void => {
    if (req.readableEnded || req.listenerCount('data') + req.listenerCount('readable') > 0) return;
    onUnread();
    req.resume();
  };
  const onListener = (name: unknown): void => void (name === 'end' && setImmediate(endIfUnread));
  const stop = (): void => void req.off('resume', onRead).off('newListener', onListener);
  req.on('resume', onRead).on('newListener', onListener);
  res.once('close', () => {
    stop();
    req.resume();
  });
  return stop;
}

/** multer and express-fileupload add to what they find. */
function makeRoom(req: Request, { parsed, files }: OwnBody): void {
  for (const [name, value] of Object.entries({ body: parsed, files })) {
    if (Reflect.get(req, name) === value) Reflect.set(req, name, undefined);
  }
}

/**
 * Lets a parser run its checks without undoing what has been cleaned. Once the stream has ended, a parser assigns
 * `req.body` without looking at it, and anything else looks first.
 */
function keepThroughParser(req: Request): void {
  let value: unknown = req.body;
  const field = { configurable: true, enumerable: true };
  const settle = (): unknown => Object.defineProperty(req, 'body', { ...field, writable: true, value });
  Object.defineProperty(req, 'body', {
    ...field,
    get() {
      if (req.readableEnded) settle();
      return value;
    },
    set(given) {
      if (req.readableEnded) settle();
      else value = given;
    },
  });
}
