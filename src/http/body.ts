import type { IncomingMessage } from 'node:http';
import { finished } from 'node:stream';
import type { Request } from 'express';
import { PikoError } from '../core/errors';
import type { RequestScope } from '../core/scope';
import { mislabelledForm } from './body-formats';
import { readOwnBody, type Body, type OwnBody } from './body-reading';
import { markAsForm, refuseBinding } from './fields';
import { removeFiles } from './multipart';
import { onResponseClose } from './response-close';

export type { Body };

export interface BodyState {
  reading?: Promise<void>;
  /** The body, if the layer has read it. */
  own?: OwnBody;
  /** The last result of `bodyOf`. It holds until middleware replaces `req.body`. */
  cached?: { reqBody: unknown; body: Body };
}

const NO_BYTES = Buffer.alloc(0);

/** How long a refused body may go on arriving before the refusal is sent. */
const DRAIN_MS = 250;

function bodyStateOf({ state }: RequestScope): BodyState {
  return (state.body ??= {});
}

function ownBodyOf(scope: RequestScope): OwnBody | undefined {
  return scope.existingState?.body?.own;
}

export function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || (headers['content-length'] ?? '0') !== '0';
}

/** Whether the request has a body that neither the host's parsers nor the layer has read. */
export function isBodyUnread(scope: RequestScope): boolean {
  return hasBody(scope.req) && !isReadByHost(scope) && !ownBodyOf(scope);
}

/** Whether other code has begun to read the body. Some parsers, such as formidable, call back before its `end`. */
function isReadByHost({ req, state }: RequestScope): boolean {
  return req.readableEnded || (req.readableDidRead && !state.body?.reading);
}

/** Reads the body if nobody has. It never fails: see `Body.error`. */
export function readBody(scope: RequestScope): Promise<void> | void {
  const { req } = scope;
  if (!hasBody(req)) return scope.owned ? undefined : void (bodyStateOf(scope).reading = Promise.resolve());
  const state = bodyStateOf(scope);
  if (state.reading || isReadByHost(scope)) return state.reading;
  return (state.reading = readOwnBody(scope).then((own) => {
    state.own = own;
    state.cached = { reqBody: req.body, body: own };
  }));
}

export function throwBodyError(scope: RequestScope): void {
  const error = ownBodyOf(scope) && bodyOf(scope).error;
  if (error) throw error;
}

/** Returns the body, even if it could not be parsed. It follows `req.body`, which Express middleware may replace. */
export function bodyOf(scope: RequestScope): Body {
  const { req, owned, onHostRoute } = scope;
  const state = bodyStateOf(scope);
  const { own, cached } = state;
  // The fields and files were cleared for a second reader, which has turned out not to be a parser.
  if (own?.files && req.body === undefined && Reflect.get(req, 'files') === undefined)
    Object.assign(req, { body: own.parsed, files: own.files });
  if (cached && cached.reqBody === req.body) return cached.body;
  const isKnown = own || onHostRoute || (hasBody(req) ? isReadByHost(scope) : owned || state.reading);
  if (!isKnown) {
    throw new PikoError(
      'E_BODY_NOT_PARSED',
      'the body is parsed only once a request is owned. In piped middleware, await request.parseBody() first.',
    );
  }
  let body = hostBody(req);
  if (own) {
    // Replacing `req.body` does not clear the layer's errors. Only a parser that has read the bytes again does.
    const { error, misread } = req.readableEnded && !own.stream.isDiscarded ? body : own;
    body = { ...own, parsed: body.parsed, raw: own.raw ?? body.raw, error, misread };
  }
  // An unread body is not cached: a later mount must still read it, and a parser may read it without replacing `req.body`.
  if (!isBodyUnread(scope)) state.cached = { reqBody: req.body, body };
  return body;
}

/** Whether the layer has read a body that it could not leave for Express middleware to read again. */
export function isBodyLost(scope: RequestScope): boolean {
  return scope.state.body?.own?.stream.isLost === true;
}

/** Gives Express middleware another body. An upload's parser would bring back the old fields, so it gets no bytes. */
export function replaceBody(scope: RequestScope, parsed: unknown): Promise<void> | void {
  const { req } = scope;
  const own = ownBodyOf(scope);
  req.body = parsed;
  if (own?.files) return drain(req, own);
}

/** Lets a refused body finish arriving. A client that is cut off while it sends often never reads the answer. */
export function drainRefusedBody(scope: RequestScope): Promise<void> | void {
  const own = ownBodyOf(scope);
  if (own?.error) return drain(scope.req, own);
}

function drain(req: Request, own: OwnBody): Promise<void> | void {
  if (req.readableEnded) return;
  req.unpipe();
  own.stream.discard();
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, DRAIN_MS);
    finished(req, () => resolve(clearTimeout(timer)));
  });
}

/** The bytes that the layer has read. */
export function ownBytesOf(scope: RequestScope): Buffer | undefined {
  return ownBodyOf(scope)?.raw;
}

/**
 * Deletes the temporary files once the response has closed. An action that answers by itself may use them until then.
 */
export function removeUploadsOnClose(scope: RequestScope): void {
  const state = scope.existingState?.body;
  if (!state?.reading || !scope.req.is('multipart')) return;
  const remove = (): Promise<void> => removeFiles(state.own?.temporaryFiles ?? [], scope);
  onResponseClose(scope.res, () => void state.reading!.then(remove));
}

/** The error for a multipart body that the host has read without leaving its files on `req`. */
export function missingFilesError(scope: RequestScope): PikoError | undefined {
  const { req } = scope;
  const { body, file, files } = req as Partial<Record<'body' | 'file' | 'files', unknown>>;
  const unparsed = unparsedUploadError(req);
  if (unparsed || ownBodyOf(scope) || !hasBody(req) || !isReadByHost(scope) || !req.is('multipart/form-data'))
    return unparsed;
  // With no files, express-fileupload sets `files` to null, and multer leaves only a body, which has no prototype.
  const isParsed = body && (Object.getPrototypeOf(body) === null || Object.keys(body).length > 0);
  if (isParsed || file || files !== undefined) return undefined;
  return new PikoError(
    'E_BODY_ALREADY_READ',
    'earlier middleware has read this multipart body, and has left no files in req.files. Take the files from that ' +
      'middleware, or keep it off this route.',
  );
}

/** The error for a multipart body that the host has read without parsing it, as cloud functions do. */
function unparsedUploadError(req: Request): PikoError | undefined {
  const { body, rawBody, file, files } = req as Partial<Record<'body' | 'rawBody' | 'file' | 'files', unknown>>;
  if (!hasBody(req) || !req.is('multipart/form-data') || file || files) return undefined;
  if (!isBytes(body) && !(isBytes(rawBody) && Object.keys(body ?? {}).length === 0)) return undefined;
  return new PikoError(
    'E_BODY_ALREADY_READ',
    "the host has read this multipart body into memory without parsing it. Put multer in the route's list, with " +
      '{ streamHandler: (req, parser) => parser.end(req.rawBody) }, or keep express.raw() off this route.',
  );
}

/** The body as the host's parsers have left it on `req`. */
function hostBody(req: Request): Body {
  const parsed: unknown = req.body ?? {};
  if (!hasBody(req)) return { parsed, raw: NO_BYTES };
  // `rawBody` is where hosts conventionally keep the bytes, from body-parser's `verify`.
  const { rawBody = parsed } = req as { rawBody?: unknown };
  const raw = isBytes(rawBody) ? Buffer.from(rawBody) : undefined;
  if (req.is(['urlencoded', 'multipart'])) markAsForm(parsed);
  if (typeof parsed !== 'object') return { parsed, raw };
  refuseBinding(parsed!, unparsedUploadError(req));
  const isForm = req.is('urlencoded') && !Buffer.isBuffer(parsed);
  return { parsed, raw, misread: isForm ? mislabelledForm(Object.keys(parsed!)[0] ?? '') : undefined };
}

function isBytes(value: unknown): value is Buffer | string {
  return typeof value === 'string' || Buffer.isBuffer(value);
}
