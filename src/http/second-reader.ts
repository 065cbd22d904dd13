// The layer leaves a body's bytes in `req`. This file prepares `req` for other middleware that then reads them.
import { isDeepStrictEqual } from 'node:util';
import type { Request } from 'express';
import type { OwnBody } from './body-reading';
import { hasReader } from './borrowed-body';

export function watchForSecondReader(req: Request, own: OwnBody): void {
  const onResume = (): void => {
    req.off('newListener', onNewListener);
    if (own.error || own.stream.isDiscarded || !hasReader(req)) return;
    if (own.files) clearUpload(req, own);
    else if (!isDeepStrictEqual(req.body, own.parse?.())) keepCleanedBody(req);
  };
  // Middleware that waits for `end` without reading would wait for ever.
  const endIfUnread = (): void => {
    if (!req.readableEnded && !own.stream.isDiscarded && !hasReader(req)) own.stream.discard({ isLost: true });
  };
  const onNewListener = (event: unknown): void => void (event === 'end' && setImmediate(endIfUnread));
  req.once('resume', onResume).on('newListener', onNewListener);
}

/** Takes the layer's fields and files off `req`, because multer and express-fileupload add to what they find. */
function clearUpload(req: Request, { parsed, files }: OwnBody): void {
  for (const [name, value] of Object.entries({ body: parsed, files })) {
    if (Reflect.get(req, name) === value) Reflect.set(req, name, undefined);
  }
}

/**
 * Ignores a parser's assignment to `req.body`, so that it runs its checks without undoing what middleware has cleaned.
 * After the stream's end, a parser assigns `req.body` without reading it. Any other middleware reads it first.
 */
function keepCleanedBody(req: Request): void {
  let value: unknown = req.body;
  const field = { configurable: true, enumerable: true };
  const makePlain = (): unknown => Object.defineProperty(req, 'body', { ...field, writable: true, value });
  Object.defineProperty(req, 'body', {
    ...field,
    get() {
      if (req.readableEnded) makePlain();
      return value;
    },
    set(given) {
      if (req.readableEnded) makePlain();
      else value = given;
    },
  });
}
