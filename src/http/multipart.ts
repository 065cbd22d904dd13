import { isAscii } from 'node:buffer';
import { createHash, randomBytes } from 'node:crypto';
import { open, rm, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Request } from 'express';
import { reportError, type AppContext } from '../core/app-context';
import type { RequestScope } from '../core/scope';
import { DEFAULT_LIMITS, malformed, MAX_FIELDS, overLimit } from './body-limits';
import { decodeBody, parametersOf, percentDecoded } from './charset';
import { refuseEncoding, splitParts, type PartHeaders } from './multipart-parts';
import type { StoredFile } from './uploaded-file';

type Limits = AppContext['bodyLimits'];

/** The limit on all field names together. Nesting them is slow, so they get less room than the values. */
const MAX_NAME_BYTES = 256 * MAX_FIELDS;

interface Part extends PartHeaders {
  /** A field's content. */
  readonly chunks: Buffer[];
  /** Where a file's content is. */
  file?: { destination: string; filename: string; path: string; size: number };
}

export interface Multipart {
  readonly fields: [name: string, value: string][];
  /** In multer's shape, for Express middleware. */
  readonly files: StoredFile[];
  /** The SHA-256 of the body. */
  readonly digest: string;
}

/** Reads a multipart body, and writes its files to the temporary folder. If it rejects, those files are gone. */
export async function readMultipart(chunks: AsyncIterable<Buffer>, scope: RequestScope): Promise<Multipart> {
  const { req } = scope;
  const limits = scope.app?.bodyLimits ?? DEFAULT_LIMITS;
  const boundary = parametersOf(req.headers['content-type']).get('boundary');
  if (!boundary) throw malformed('it is labelled multipart/form-data, but names no boundary.');
  refuseEncoding(req.headers['content-encoding']);
  let bytesLeft = limits.upload + limits.body;
  if (Number(req.headers['content-length']) > bytesLeft) throw overLimit(limits.upload, 'bytes of uploads');

  const hash = createHash('sha256');
  async function* countAndHash(): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      if ((bytesLeft -= chunk.length) < 0) throw overLimit(limits.upload, 'bytes of uploads');
      hash.update(chunk);
      yield chunk;
    }
  }
  const parts: Part[] = [];
  try {
    // File inputs that were left empty count toward no other limit.
    await storeParts(splitParts(countAndHash(), boundary, 2 * MAX_FIELDS + limits.files), parts, limits);
    return { ...decodeParts(parts, req), digest: hash.digest('hex') };
  } catch (error) {
    const paths = parts.flatMap(({ file }) => file?.path ?? []);
    await removeFiles(paths, scope);
    throw error;
  }
}

export async function removeFiles(paths: readonly string[], scope: RequestScope): Promise<void> {
  await Promise.all(paths.map((path) => rm(path, { force: true }).catch((error) => reportError(error, scope))));
}

/** Fills `parts`, with the fields in memory and the files on disk. */
async function storeParts(pieces: AsyncIterable<PartHeaders | Buffer>, parts: Part[], limits: Limits): Promise<void> {
  const countFields = counter(MAX_FIELDS, 'fields');
  const countNameBytes = counter(MAX_NAME_BYTES, 'bytes of field names');
  const countFieldBytes = counter(limits.body, 'bytes of fields');
  const countFiles = counter(limits.files, 'files');
  const countFileBytes = counter(limits.upload, 'bytes of uploads');
  let handle: FileHandle | undefined;

  async function createFile(part: Part): Promise<void> {
    countFiles(1);
    await handle?.close();
    const [destination, filename] = [tmpdir(), randomBytes(16).toString('hex')];
    part.file = { destination, filename, path: join(destination, filename), size: 0 };
    handle = await open(part.file.path, 'wx');
  }

  async function startPart(part: Part): Promise<void> {
    parts.push(part);
    if (part.isFile) return part.filename || part.encodedFilename ? createFile(part) : undefined;
    countFields(1);
    countNameBytes(part.name.length);
  }

  async function append(part: Part, content: Buffer): Promise<void> {
    if (!part.isFile) {
      countFieldBytes(content.length);
      // A copy, since a slice would keep its whole chunk in memory.
      return void part.chunks.push(Buffer.from(content));
    }
    // A file with no name counts only if it has content. Otherwise it is a file input that was left empty.
    if (!part.file) await createFile(part);
    countFileBytes(content.length);
    part.file!.size += content.length;
    await handle!.writeFile(content);
  }

  try {
    for await (const piece of pieces)
      await (Buffer.isBuffer(piece) ? append(parts.at(-1)!, piece) : startPart({ ...piece, chunks: [] }));
  } finally {
    await handle?.close();
  }
}

/** Gives a function that adds to a total, and throws a 413 when that exceeds `limit`. */
function counter(limit: number, what: string): (amount: number) => void {
  let total = 0;
  return (amount) => {
    if ((total += amount) > limit) throw overLimit(limit, what);
  };
}

/** Decodes names and values. This comes last, because the `_charset_` field may be the last part. */
function decodeParts(parts: readonly Part[], req: Request): Pick<Multipart, 'fields' | 'files'> {
  const announced = parts.find(({ name }) => name === '_charset_')?.chunks.join('');
  const formCharset = announced || parametersOf(req.headers['content-type']).get('charset');
  const decodeName = (name = ''): string => {
    const bytes = Buffer.from(name, 'latin1');
    // Browsers escape these three in a name, and nothing else.
    return (isAscii(bytes) ? name : decodeBody(bytes, formCharset)).replace(/%(0A|0D|22)/gi, decodeURIComponent);
  };
  const fields: Multipart['fields'] = [];
  const files: StoredFile[] = [];
  for (const part of parts) {
    const fieldname = decodeName(part.name);
    if (!part.isFile) fields.push([fieldname, decodeBody(Buffer.concat(part.chunks), part.charset ?? formCharset)]);
    if (!part.file) continue;
    const [, label, escaped] = /^([^']+)'[^']*'(.*)$/.exec(part.encodedFilename ?? '') ?? [];
    const path = escaped ? decodeBody(percentDecoded(escaped), label) : decodeName(part.filename);
    const originalname = path
      .split(/[/\\]/)
      .at(-1)!
      .replace(/^\.\.?$/, '');
    files.push({ fieldname, originalname, encoding: part.encoding, mimetype: part.type, ...part.file });
  }
  return { fields, files };
}
