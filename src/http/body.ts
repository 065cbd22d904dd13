import type { IncomingMessage } from 'node:http';
import type { Request, RequestHandler } from 'express';
import { PikoError, toError } from '../core/errors';
import type { MaybePromise } from '../core/maybe-promise';
import type { RequestScope } from '../core/scope';
import { DEFAULT_LIMITS, malformed, MAX_DEPTH, MAX_FIELDS, nestsTooDeep, tooLarge, withinLimit } from './body-limits';
import { HttpException } from './exception';
import { readMultipart } from './multipart';

export interface Body {
  parsed: unknown;
  /** Absent for a multipart body, and when the host's parser has not kept it. */
  raw?: Buffer;
  /** The SHA-256 of a multipart body, whose bytes are not kept. */
  digest?: string;
}

const BODY = {};
const READING = {};
const NO_BYTES = Buffer.alloc(0);

export function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || (headers['content-length'] ?? '0') !== '0';
}

/** Reads the body if nobody has. A failure is kept for `bodyOf`, so that filters run before it is raised. */
export function readBody(scope: RequestScope): MaybePromise<void> {
  const { req } = scope;
  if (!hasBody(req)) return scope.owned ? undefined : void scope.set(BODY, hostBody(req));
  const reading = scope.get<Promise<void>>(READING);
  if (reading || req.readableEnded) return reading;
  const keep = (outcome: Body | Error): void => void scope.set(BODY, outcome);
  return scope.set(
    READING,
    parse(scope).then(keep, (error) => keep(toError(error))),
  );
}

export function throwBodyError(scope: RequestScope): void {
  const outcome = scope.get<Body | Error>(BODY);
  if (outcome && !('parsed' in outcome)) throw outcome;
}

export function bodyOf(scope: RequestScope): Body {
  throwBodyError(scope);
  const body = scope.get<Body>(BODY);
  if (body) return body;
  const { req } = scope;
  if (hasBody(req) ? req.readableEnded : scope.owned) return scope.set(BODY, hostBody(req));
  throw new PikoError(
    'E_BODY_NOT_PARSED',
    'the body is parsed only once a request is owned. In piped middleware, await request.parseBody() first.',
  );
}

function hostBody(req: Request): Body {
  const parsed: unknown = req.body ?? {};
  // `rawBody` is where hosts conventionally keep the bytes, from body-parser's `verify`.
  const { rawBody = parsed } = req as { rawBody?: unknown };
  if (!hasBody(req)) return { parsed, raw: NO_BYTES };
  return { parsed, raw: typeof rawBody === 'string' || Buffer.isBuffer(rawBody) ? Buffer.from(rawBody) : undefined };
}

async function parse(scope: RequestScope): Promise<Body> {
  const { req, res } = scope;
  const limits = scope.app?.bodyLimits ?? DEFAULT_LIMITS;
  if (req.destroyed) throw malformed('the client hung up.');
  const kind = req.is(['json', '+json', 'urlencoded', 'multipart/form-data']);
  // Express 4's parsers go by this mark, and fail on a body that has been read without it.
  Object.assign(req, { _body: true });
  if (kind === 'multipart/form-data') {
    const digest = await readMultipart(scope, limits);
    return { parsed: req.body, digest };
  }

  const overLimit = (): HttpException => tooLarge(`more than the ${limits.body} bytes of body allowed`);
  const parser = parserFor(!kind ? 'raw' : kind === 'urlencoded' ? 'urlencoded' : 'json', limits.body);
  const error = await withinLimit(req, limits.body, overLimit, (done) => void parser(req, res, done));
  if (error) throw explain(error, overLimit);
  const parsed: unknown = kind ? (req.body ?? {}) : {};
  if (nestsTooDeep(parsed)) throw malformed(`it nests deeper than ${MAX_DEPTH} levels.`);
  return { parsed, raw: rawBodies.get(req) ?? NO_BYTES };
}

const rawBodies = new WeakMap<IncomingMessage, Buffer>();
const parsers = new Map<string, RequestHandler>();

/** The library's own body-parser, so that a body means the same on Express 4 and 5. */
function parserFor(kind: 'json' | 'urlencoded' | 'raw', limit: number): RequestHandler {
  const key = `${kind} ${limit}`;
  let parser = parsers.get(key);
  if (!parser) {
    const options = {
      limit,
      type: () => true,
      extended: true,
      depth: MAX_DEPTH,
      parameterLimit: MAX_FIELDS,
      verify: (req: IncomingMessage, _res: unknown, bytes: Buffer) => void rawBodies.set(req, bytes),
    };
    parser = (require('body-parser') as typeof import('body-parser'))[kind](options);
    parsers.set(key, parser);
  }
  return parser;
}

function explain(error: unknown, overLimit: () => HttpException): Error {
  if (error instanceof HttpException) return error;
  const { type, status = 400, message } = error as Error & { type?: string; status?: number };
  if (type === 'entity.too.large') return overLimit();
  if (type === 'parameters.too.many') return tooLarge(`more than the ${MAX_FIELDS} fields allowed`);
  if (status === 400) return malformed(message, error);
  return new HttpException(status, message, { code: 'E_UNREADABLE_BODY', cause: error });
}
