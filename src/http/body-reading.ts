import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import type { Request } from 'express';
import { toError } from '../core/errors';
import type { RequestScope } from '../core/scope';
import { mislabelledForm, parseForm, parseJson, unlabelledJson } from './body-formats';
import { DEFAULT_LIMITS, malformed, overLimit } from './body-limits';
import { BorrowedBody } from './borrowed-body';
import { decodeBody, MisreadError, parametersOf, toAsciiCompatible, type Decode } from './charset';
import { HttpException } from './exception';
import { refuseBinding } from './fields';
import { readMultipart } from './multipart';
import { onResponseClose } from './response-close';
import { watchForSecondReader } from './second-reader';
import type { StoredFile } from './uploaded-file';

export interface Body {
  parsed?: unknown;
  /** Absent for a multipart body, and when the host's parser has not kept it. */
  raw?: Buffer;
  /** The SHA-256 of a multipart body, whose bytes are not kept. */
  digest?: string;
  /** The SHA-256 of a compressed body as it was sent. */
  wireDigest?: string;
  /** Why the body could not be read. It is thrown once the filters have run. */
  error?: Error;
  /** Why `parsed` would be wrong. Only `getParsedBody()` throws it, since a webhook may want just the bytes. */
  misread?: MisreadError;
}

/** A body that the layer has read itself. */
export interface OwnBody extends Body {
  readonly stream: BorrowedBody;
  files?: StoredFile[];
  /** The paths to delete. They are listed apart from `files`, which middleware may change. */
  temporaryFiles?: string[];
  /** Makes a fresh copy of what was put in `req.body`. Absent for a multipart body. */
  parse?(): unknown;
}

/** Reads a body into `req.body` and `req.files`. It never rejects: see `Body.error`. */
export async function readOwnBody(scope: RequestScope): Promise<OwnBody> {
  const { req, res } = scope;
  const body: OwnBody = { stream: new BorrowedBody(req, res) };
  try {
    if (req.destroyed) throw malformed('the client hung up.');
    await (req.is('multipart/form-data') ? readUpload(body, scope) : readAndParse(body, scope));
  } catch (error) {
    body.error = toError(error);
  }
  watchForSecondReader(req, body);
  onResponseClose(res, () => body.stream.release());
  return body;
}

async function readUpload(body: OwnBody, scope: RequestScope): Promise<void> {
  const { fields, files, digest } = await readMultipart(body.stream.read('disk'), scope);
  body.temporaryFiles = files.map(({ path }) => path!);
  body.digest = digest;
  body.parsed = parseForm(Buffer.from(String(new URLSearchParams(fields))), 'utf-8', decodeBody);
  body.files = files;
  Object.assign(scope.req, { body: body.parsed, files });
}

async function readAndParse(body: OwnBody, scope: RequestScope): Promise<void> {
  const { req } = scope;
  const limit = (scope.app?.bodyLimits ?? DEFAULT_LIMITS).body;
  let raw = await body.stream.readAll(limit);
  if (req.headers['content-encoding']) {
    body.wireDigest = createHash('sha256').update(raw).digest('hex');
    raw = await decompress(raw, scope, limit);
  }
  body.raw = raw;
  const type = req.is(['json', '+json', 'urlencoded']);
  if (!type) {
    body.parsed = refuseBinding({}, unlabelledJson(raw, req.headers['content-type']));
    body.parse = () => raw;
    req.body = raw;
    return;
  }
  req.body = {};
  const label = parametersOf(req.headers['content-type']).get('charset') || undefined;
  if (type === 'urlencoded')
    body.misread = mislabelledForm(toAsciiCompatible(raw, label)[0].toString('latin1', 0, 200));
  const decode: Decode = (bytes, charset) => {
    try {
      return decodeBody(bytes, charset);
    } catch (error) {
      if (!(error instanceof MisreadError)) throw error;
      body.misread ??= error;
      return bytes.toString();
    }
  };
  body.parse = () => (type === 'urlencoded' ? parseForm : parseJson)(raw, label, decode);
  req.body = body.parsed = body.parse();
}

/** Decompresses a body with body-parser, so that the layer accepts the same encodings as Express. */
async function decompress(bytes: Buffer, { req, res }: RequestScope, limit: number): Promise<Buffer> {
  const parser = (require('body-parser') as typeof import('body-parser')).raw({ limit, type: () => true });
  const message = Object.assign(Readable.from([bytes]), { headers: req.headers }) as Request;
  const error = await new Promise<(Error & { status: number }) | undefined>((resolve) => parser(message, res, resolve));
  if (!error) return message.body as Buffer;
  if (error.status === 413) throw overLimit(limit, 'bytes of body');
  if (error.status === 400) throw malformed(error.message, error);
  throw new HttpException(error.status, error.message, { code: 'E_UNREADABLE_BODY', cause: error });
}
