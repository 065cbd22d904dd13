import { finished } from 'node:stream';
import type { Request } from 'express';
import { HttpException } from './exception';

export const DEFAULT_LIMITS = { body: 1024 * 1024, upload: 10 * 1024 * 1024, files: 20 };
export const MAX_DEPTH = 32;
export const MAX_FIELDS = 1000;

/** How long a refused body may go on arriving before the refusal is sent. */
const DRAIN_MS = 250;

export function tooLarge(what: string): HttpException {
  return new HttpException(413, `The request has ${what}.`, { code: 'E_BODY_TOO_LARGE' });
}

export function malformed(why: string, cause?: unknown): HttpException {
  return new HttpException(400, `The request body is malformed: ${why}`, { code: 'E_MALFORMED_BODY', cause });
}

/**
 * Runs a parser, and gives up as soon as more than `limit` bytes are announced or have arrived. Left to themselves,
 * body-parser and multer would first read to the end of a body of any size.
 */
export function withinLimit(
  req: Request,
  limit: number,
  refusal: () => HttpException,
  parse: (done: (error?: unknown) => void) => void,
  abort?: (error: Error) => void,
): Promise<unknown> {
  return new Promise((resolve) => {
    let received = 0;
    let refused: HttpException | undefined;
    const refuse = (): void => {
      refused = refusal();
      abort?.(refused);
      // A client that is cut off while it sends often never reads the answer, so give it a moment to finish.
      const timer = setTimeout(resolve, DRAIN_MS, refused);
      finished(req.resume(), () => {
        clearTimeout(timer);
        resolve(refused);
      });
    };
    const count = (chunk: Buffer): void => {
      if ((received += chunk.length) <= limit) return;
      req.off('data', count);
      refuse();
    };
    if (Number(req.headers['content-length']) > limit) return refuse();
    parse((error) => resolve(refused ?? error));
    if (req.headers['content-length'] === undefined) req.on('data', count);
  });
}

/** Code that walks a value nested without bound, such as JSON.stringify, would overflow the stack. */
export function nestsTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (depth > MAX_DEPTH) return true;
  return (Array.isArray(value) ? value : Object.values(value)).some((child) => nestsTooDeep(child, depth + 1));
}
