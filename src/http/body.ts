import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { finished } from 'node:stream';
import type { Request } from 'express';
import { PikoError, toError } from '../core/errors';
import type { MaybePromise } from '../core/maybe-promise';
import type { RequestScope } from '../core/scope';
import { mislabelledForm, parseForm, parseJson, unlabelledJson } from './body-formats';
import { DEFAULT_LIMITS, malformed, readBytes } from './body-limits';
import { decodeBody, MisreadError, narrowed, parametersOf } from './charset';
import { noFields, noteAsForm } from './fields';
import { readMultipart, removeFiles } from './multipart';

export interface Body {
  parsed?: unknown;
  /** Absent for a multipart body, and when the host's parser has not kept it. */
  raw?: Buffer;
  /** The SHA-256 of a multipart body, whose bytes are not kept. */
  digest?: string;
  /** The SHA-256 of a compressed body as it was sent. */
  wireDigest?: string;
  /** Why it cannot be had. It is raised once the filters have run. */
  error?: Error;
  /** Why `parsed` would be wrong. It is raised only for those who ask for that, since a webhook wants the bytes. */
  misread?: MisreadError;
}

const BODY = {};
const READING = {};
const TEMPORARY_FILES = {};
const NO_BYTES = Buffer.alloc(0);

export function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || (headers['content-length'] ?? '0') !== '0';
}

/** Reads the body if nobody has. It never fails: see `Body.error`. */
export function readBody(scope: RequestScope): MaybePromise<void> {
  const { req } = scope;
  if (!hasBody(req)) return scope.owned ? undefined : void scope.set(BODY, hostBody(req));
  const reading = scope.get<Promise<void>>(READING);
  if (reading || req.readableEnded) return reading;
  const body: Body = {};
  const read = fill(body, scope).catch((error) => (body.error = toError(error)));
  return scope.set(
    READING,
    read.then(() => void scope.set(BODY, body)),
  );
}

export function throwBodyError(scope: RequestScope): void {
  const error = scope.get<Body>(BODY)?.error;
  if (error) throw error;
}

/** What has been read, even if it could not be parsed. */
export function bodyOf(scope: RequestScope): Body {
  const body = scope.get<Body>(BODY);
  if (body) return body;
  const { req } = scope;
  if (hasBody(req) ? req.readableEnded : scope.owned) return scope.set(BODY, hostBody(req));
  throw new PikoError(
    'E_BODY_NOT_PARSED',
    'the body is parsed only once a request is owned. In piped middleware, await request.parseBody() first.',
  );
}

/** Called once the layer is done with a request. An action that answers by itself may still be reading its files. */
export function removeUploadsOnClose(scope: RequestScope): void {
  const reading = scope.get<Promise<void>>(READING);
  if (!reading || !scope.req.is('multipart')) return;
  const remove = (): Promise<void> => removeFiles(scope.get(TEMPORARY_FILES) ?? [], scope);
  // A response that is queued behind another has no socket yet, and never hears that its client has left.
  const stops = [scope.res, scope.req.socket].map((stream) =>
    finished(stream, { readable: false }, () => {
      for (const stop of stops) stop();
      void reading.then(remove);
    }),
  );
}

function hostBody(req: Request): Body {
  const parsed: unknown = req.body ?? {};
  // `rawBody` is where hosts conventionally keep the bytes, from body-parser's `verify`.
  const { rawBody = parsed } = req as { rawBody?: unknown };
  if (!hasBody(req)) return { parsed, raw: NO_BYTES };
  const raw = typeof rawBody === 'string' || Buffer.isBuffer(rawBody) ? Buffer.from(rawBody) : undefined;
  if (req.is(['urlencoded', 'multipart'])) noteAsForm(parsed);
  const isForm = req.is('urlencoded') && !Buffer.isBuffer(parsed) && typeof parsed === 'object';
  return { parsed, raw, misread: isForm ? mislabelledForm(Object.keys(parsed as object)[0] ?? '') : undefined };
}

async function fill(body: Body, scope: RequestScope): Promise<void> {
  const { req, res } = scope;
  const limits = scope.app?.bodyLimits ?? DEFAULT_LIMITS;
  if (req.destroyed) throw malformed('the client hung up.');
  const kind = req.is(['json', '+json', 'urlencoded', 'multipart/form-data']);
  // Express 4's parsers go by this mark, and fail on a body that has been read without it.
  Object.assign(req, { _body: true });
  if (kind === 'multipart/form-data') {
    const { fields, files, digest } = await readMultipart(scope, limits);
    scope.set(
      TEMPORARY_FILES,
      files.map(({ path }) => path),
    );
    body.digest = digest;
    body.parsed = parseForm(Buffer.from(String(new URLSearchParams(fields))), 'utf-8', decodeBody);
    return void Object.assign(req, { body: body.parsed, files });
  }
  const wire = req.headers['content-encoding'] ? createHash('sha256') : undefined;
  const raw = (body.raw = await readBytes(req, res, limits.body, (chunk) => wire?.update(chunk)));
  body.wireDigest = wire?.digest('hex');
  if (!kind) return void (body.parsed = noFields(unlabelledJson(raw, req.headers['content-type'])));

  req.body = {};
  const label = parametersOf(req.headers['content-type']).get('charset') || undefined;
  if (kind === 'urlencoded') body.misread = mislabelledForm(narrowed(raw, label)[0].toString('latin1', 0, 200));
  req.body = body.parsed = (kind === 'urlencoded' ? parseForm : parseJson)(raw, label, (bytes, charset) => {
    try {
      return decodeBody(bytes, charset);
    } catch (error) {
      if (!(error instanceof MisreadError)) throw error;
      body.misread ??= error;
      return bytes.toString();
    }
  });
}
