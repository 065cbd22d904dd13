import type { IncomingMessage } from 'node:http';
import { finished } from 'node:stream';
import type { Request } from 'express';
import { PikoError } from '../core/errors';
import type { MaybePromise } from '../core/maybe-promise';
import type { RequestScope } from '../core/scope';
import { mislabelledForm } from './body-formats';
import { drain } from './body-limits';
import { readOwn, type Body, type OwnBody } from './body-reading';
import { noteAsForm } from './fields';
import { removeFiles } from './multipart';

export type { Body };

interface State {
  reading?: Promise<void>;
  /** As the layer has read it, if it has. */
  own?: OwnBody;
  /** What `req.body` comes to, for as long as that is `seen`. */
  current?: { seen: unknown; body: Body };
}

/** By request, since `toExpress` and each mounted layer have a scope of their own. */
const states = new WeakMap<Request, State>();
const NO_BYTES = Buffer.alloc(0);

function stateOf(req: Request): State {
  return states.get(req) ?? states.set(req, {}).get(req)!;
}

export function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || (headers['content-length'] ?? '0') !== '0';
}

/** Reads the body if nobody has. It never fails: see `Body.error`. */
export function readBody(scope: RequestScope): MaybePromise<void> {
  const { req } = scope;
  if (!hasBody(req)) return scope.owned ? undefined : void (stateOf(req).reading = Promise.resolve());
  const state = stateOf(req);
  if (state.reading || req.readableEnded) return state.reading;
  return (state.reading = readOwn(scope).then((own) => {
    Object.assign(state, { own, current: { seen: req.body as unknown, body: own } });
  }));
}

export function throwBodyError(scope: RequestScope): void {
  const error = states.get(scope.req)?.own && bodyOf(scope).error;
  if (error) throw error;
}

/** What has been read, even if it could not be parsed. It follows `req.body`, which Express middleware may replace. */
export function bodyOf({ req, owned }: RequestScope): Body {
  const state = stateOf(req);
  const { own, current } = state;
  // What has taken the stream of a multipart body was no parser.
  if (own?.files && req.body === undefined && Reflect.get(req, 'files') === undefined)
    Object.assign(req, { body: own.parsed, files: own.files });
  if (current && current.seen === req.body) return current.body;
  if (!own && !(hasBody(req) ? req.readableEnded : owned || state.reading)) {
    throw new PikoError(
      'E_BODY_NOT_PARSED',
      'the body is parsed only once a request is owned. In piped middleware, await request.parseBody() first.',
    );
  }
  const hosts = hostBody(req);
  // A parser that has read the bytes again has the last word on them. A cleaner makes no bad body good.
  const isReparsed = req.readableEnded && !own?.isSpent;
  const body = own && { ...own, parsed: hosts.parsed, ...(isReparsed && { error: undefined, misread: hosts.misread }) };
  state.current = { seen: req.body, body: body ? { ...body, raw: body.raw ?? hosts.raw } : hosts };
  return state.current.body;
}

/** Whether the layer has read a body that it could not leave for Express middleware to read again. */
export function isBodyLost(req: Request): boolean {
  return states.get(req)?.own?.isLost === true;
}

/** Gives Express middleware another body. An upload's parser would bring back the old fields, so it gets no bytes. */
export function replaceBody({ req }: RequestScope, parsed: unknown): MaybePromise<void> {
  const own = states.get(req)?.own;
  req.body = parsed;
  if (!own?.files || req.readableEnded) return;
  own.spend();
  return drain(req);
}

/** Before an answer to a request whose body was refused half read. */
export function drainRefusedBody({ req }: RequestScope): MaybePromise<void> {
  const own = states.get(req)?.own;
  if (!own?.error || req.readableEnded) return;
  own.spend();
  return drain(req);
}

/** The bytes that the layer has read. */
export function ownBytesOf(req: Request): Buffer | undefined {
  return states.get(req)?.own?.raw;
}

/** Called once the layer is done with a request. An action that answers by itself may still be reading its files. */
export function removeUploadsOnClose(scope: RequestScope): void {
  const state = states.get(scope.req);
  if (!state?.reading || !scope.req.is('multipart')) return;
  const remove = (): Promise<void> => removeFiles(state.own?.temporaryFiles ?? [], scope);
  // A response that is queued behind another has no socket yet, and never hears that its client has left.
  const stops = [scope.res, scope.req.socket].map((stream) =>
    finished(stream, { readable: false }, () => {
      for (const stop of stops) stop();
      void state.reading!.then(remove);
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
