import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { toError } from '../core/errors';
import type { RequestScope } from '../core/scope';
import { mislabelledForm, parseForm, parseJson, unlabelledJson } from './body-formats';
import { DEFAULT_LIMITS, malformed, readBytes } from './body-limits';
import { borrowBody } from './borrowed-body';
import { decodeBody, MisreadError, narrowed, parametersOf, type Decode } from './charset';
import { noFields } from './fields';
import { readMultipart } from './multipart';
import { awaitSecondReader } from './second-reader';
import type { StoredFile } from './uploaded-file';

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

/** A body that the layer has read. Until it is spent, its bytes are still in `req` for another parser. */
export interface OwnBody extends Body {
  files?: StoredFile[];
  temporaryFiles?: string[];
  isSpent: boolean;
  /** Spent because its bytes could not be kept. */
  isLost?: true;
  spend(): void;
  /** What was put in `req.body`, anew. */
  parseAgain(): unknown;
}

/** A larger upload is not held in memory for a second reader. */
const MAX_KEPT_UPLOAD = DEFAULT_LIMITS.upload + DEFAULT_LIMITS.body;

/** Reads a body into `req.body` and `req.files`. It never fails: see `Body.error`. */
export async function readOwn(scope: RequestScope): Promise<OwnBody> {
  const { req, res } = scope;
  let stopWatching: (() => void) | undefined = undefined;
  const spend = (): void => {
    body.isSpent = true;
    stopWatching?.();
    // Express 4's parsers go by this mark, and fail on a body that has been read without it.
    Object.assign(req, { _body: true });
  };
  const lose = (): void => {
    body.isLost = true;
    spend();
  };
  const body: OwnBody = { isSpent: false, spend, parseAgain: () => undefined };
  if (req.destroyed) return Object.assign(body, { error: malformed('the client hung up.') });
  const kind = req.is(['json', '+json', 'urlencoded', 'multipart/form-data']);
  const isMultipart = kind === 'multipart/form-data';
  const source = borrowBody(scope, isMultipart ? MAX_KEPT_UPLOAD : Infinity, lose);
  try {
    await (isMultipart ? fillFromParts(body, source, scope) : fillFromBytes(body, source, scope, kind));
  } catch (error) {
    body.error = toError(error);
  }
  source.destroy();
  if (res.closed) req.resume();
  else if (!body.isSpent) stopWatching = awaitSecondReader(req, res, body, lose);
  return body;
}

async function fillFromParts(body: OwnBody, source: Readable, scope: RequestScope): Promise<void> {
  const { fields, files, digest } = await readMultipart(source, scope, scope.app?.bodyLimits ?? DEFAULT_LIMITS);
  body.temporaryFiles = files.map(({ path }) => path!);
  body.digest = digest;
  body.parseAgain = () => parseForm(Buffer.from(String(new URLSearchParams(fields))), 'utf-8', decodeBody);
  Object.assign(scope.req, { body: (body.parsed = body.parseAgain()), files: (body.files = files) });
}

async function fillFromBytes(body: OwnBody, source: Readable, scope: RequestScope, kind: unknown): Promise<void> {
  const { req } = scope;
  const limit = (scope.app?.bodyLimits ?? DEFAULT_LIMITS).body;
  const wire = req.headers['content-encoding'] ? createHash('sha256') : undefined;
  const raw = (body.raw = await readBytes(source, scope, limit, (chunk) => wire?.update(chunk)));
  body.wireDigest = wire?.digest('hex');
  if (!kind) {
    body.parseAgain = () => raw;
    body.parsed = noFields(unlabelledJson(raw, req.headers['content-type']));
    return void (req.body = raw);
  }
  req.body = {};
  const label = parametersOf(req.headers['content-type']).get('charset') || undefined;
  if (kind === 'urlencoded') body.misread = mislabelledForm(narrowed(raw, label)[0].toString('latin1', 0, 200));
  const decode: Decode = (bytes, charset) => {
    try {
      return decodeBody(bytes, charset);
    } catch (error) {
      if (!(error instanceof MisreadError)) throw error;
      body.misread ??= error;
      return bytes.toString();
    }
  };
  body.parseAgain = () => (kind === 'urlencoded' ? parseForm : parseJson)(raw, label, decode);
  req.body = body.parsed = body.parseAgain();
}
