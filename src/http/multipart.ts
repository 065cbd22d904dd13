import { createHash } from 'node:crypto';
import { rm } from 'node:fs/promises';
import type { Writable } from 'node:stream';
import type { Request } from 'express';
import { reportError, type AppContext } from '../core/app-context';
import type { RequestScope } from '../core/scope';
import { malformed, MAX_DEPTH, MAX_FIELDS, tooLarge, withinLimit } from './body-limits';
import { HttpException } from './exception';
import type { StoredFile } from './uploaded-file';

type Limits = AppContext['bodyLimits'];

const TEMPORARY_FILES = {};

/** Reads a multipart body into `req.body` and temporary files. Resolves to the SHA-256 of its bytes. */
export async function readMultipart(scope: RequestScope, limits: Limits): Promise<string> {
  const multer = require('multer') as typeof import('multer');
  const { req, res } = scope;
  const hash = createHash('sha256');
  const overUploadLimit = (): HttpException => tooLarge(`more than the ${limits.upload} bytes of uploads allowed`);
  let parser: Writable | undefined;
  let fieldBytes = 0;

  const options = {
    storage: multer.diskStorage({}),
    defParamCharset: 'utf8',
    limits: {
      fileSize: limits.upload,
      files: limits.files,
      fieldSize: limits.body,
      fields: MAX_FIELDS,
      fieldNestingDepth: MAX_DEPTH,
      fieldArrayIndexLimit: MAX_FIELDS,
    },
    streamHandler(source: Request, busboy: Writable) {
      parser = busboy.on('field', (_name: string, value: string) => {
        fieldBytes += Buffer.byteLength(value);
      });
      source.pipe(busboy);
      source.on('data', (chunk: Buffer) => hash.update(chunk));
    },
  };
  const error = await withinLimit(
    req,
    limits.upload + limits.body,
    overUploadLimit,
    (done) => void multer(options).any()(req, res, done),
    (refusal) => parser?.destroy(refusal),
  );
  if (error) throw explain(error, limits, overUploadLimit);

  const files = scope.set(TEMPORARY_FILES, req.files as StoredFile[]);
  if (files.reduce((total, file) => total + file.size, 0) > limits.upload) throw overUploadLimit();
  if (fieldBytes > limits.body) throw tooLarge(`more than the ${limits.body} bytes of fields allowed`);
  return hash.digest('hex');
}

function explain(error: unknown, limits: Limits, overUploadLimit: () => HttpException): Error {
  const { code, message, syscall } = error as NodeJS.ErrnoException;
  if (error instanceof HttpException) return error;
  if (code === 'LIMIT_FILE_SIZE') return overUploadLimit();
  if (code === 'LIMIT_FILE_COUNT') return tooLarge(`more than the ${limits.files} files allowed`);
  if (code === 'LIMIT_FIELD_COUNT') return tooLarge(`more than the ${MAX_FIELDS} fields allowed`);
  if (code === 'LIMIT_FIELD_VALUE') return tooLarge(`more than the ${limits.body} bytes of fields allowed`);
  // A full disk is the server's fault.
  return syscall && code !== 'ECONNRESET' ? (error as Error) : malformed(message, error);
}

/** Called once the layer is done with a request. An action that answers by itself may still be reading its files. */
export function removeUploadsOnClose(scope: RequestScope): void {
  const files = scope.get<StoredFile[]>(TEMPORARY_FILES);
  if (!files?.length) return;
  const remove = (): void => {
    for (const { path } of files) rm(path!, { force: true }).catch((error) => reportError(error, scope));
  };
  if (scope.res.closed) remove();
  else scope.res.once('close', remove);
}
