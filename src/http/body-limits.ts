import { finished, type Readable } from 'node:stream';
import type { Request } from 'express';
import type { RequestScope } from '../core/scope';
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

/** A client that is cut off while it sends often never reads the answer, so give it a moment to finish. */
export function drain(req: Request): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, DRAIN_MS);
    finished(req.unpipe().resume(), () => resolve(clearTimeout(timer)));
  });
}

/** The bytes of a body, unpacked. `see` is shown them as they arrive. */
export async function readBytes(
  source: Readable,
  { req, res }: RequestScope,
  limit: number,
  see: (chunk: Buffer) => void,
): Promise<Buffer> {
  const bodyParser = require('body-parser') as typeof import('body-parser');
  const message = Object.assign(source, { headers: req.headers }) as Request;
  const overLimit = { type: 'entity.too.large' };
  const error = await new Promise<{ type?: string; status?: number; message?: string } | undefined>((resolve) => {
    const stop = (why: Parameters<typeof resolve>[0]): void => {
      resolve(why);
      source.destroy();
    };
    // body-parser does not notice a client that leaves in the middle of a compressed body.
    finished(source, (failure) => failure && resolve({ message: 'the client hung up.' }));
    if (Number(req.headers['content-length']) > limit) return stop(overLimit);
    bodyParser.raw({ limit, type: () => true })(message, res, stop);
    // Left to itself, it would also read to the end of a body of any size before it refused it.
    let received = 0;
    source.on('data', (chunk: Buffer) => ((received += chunk.length) > limit ? stop(overLimit) : see(chunk)));
  });
  if (!error && Buffer.isBuffer(message.body)) return message.body;
  const { type, status = 400, message: why = 'the client hung up.' } = error ?? {};
  if (type === overLimit.type) throw tooLarge(`more than the ${limit} bytes of body allowed`);
  if (status === 400) throw malformed(why, error);
  throw new HttpException(status, why, { code: 'E_UNREADABLE_BODY', cause: error });
}

/** Code that walks a value nested without bound, such as JSON.stringify, would overflow the stack. */
export function nestsTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (depth > MAX_DEPTH) return true;
  return (Array.isArray(value) ? value : Object.values(value)).some((child) => nestsTooDeep(child, depth + 1));
}
