import { isAscii } from 'node:buffer';
import { createHash, randomBytes, type Hash } from 'node:crypto';
import { open, rm, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import type { Request } from 'express';
import { reportError, type AppContext } from '../core/app-context';
import type { RequestScope } from '../core/scope';
import { malformed, MAX_FIELDS, tooLarge } from './body-limits';
import { decodeBody, parametersOf, percentDecoded } from './charset';
import { HttpException } from './exception';
import { dispositionOf, splitParts, type PartHead } from './multipart-parts';
import type { StoredFile } from './uploaded-file';

type Limits = AppContext['bodyLimits'];

/** For all the fields' names together. Nesting them is slow, so they get none of the room that files have. */
const MAX_NAME_BYTES = 256 * MAX_FIELDS;

interface Part {
  readonly disposition: ReadonlyMap<string, string>;
  readonly type: string;
  readonly charset: string | undefined;
  readonly encoding: string;
  /** A field's content. A file has none. */
  readonly chunks: Buffer[] | undefined;
  file?: { destination: string; filename: string; path: string; size: number };
}

export interface Multipart {
  readonly fields: [name: string, value: string][];
  /** In multer's shape, for Express middleware. */
  readonly files: StoredFile[];
  /** The SHA-256 of the body. */
  readonly digest: string;
}

/** Reads a multipart body. It is one loop with no callbacks, so whatever fails, its files are gone when it rejects. */
export async function readMultipart(source: Readable, scope: RequestScope, limits: Limits): Promise<Multipart> {
  const { req } = scope;
  const parts: Part[] = [];
  const hash = createHash('sha256');
  try {
    const boundary = parametersOf(req.headers['content-type']).get('boundary');
    if (!boundary) throw malformed('it is labelled multipart/form-data, but names no boundary.');
    refuseEncoding(req.headers['content-encoding']);
    if (Number(req.headers['content-length']) > limits.upload + limits.body) throw overUploadLimit(limits);
    await store(splitParts(chunksOf(source, limits, hash), boundary), parts, limits);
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

async function* chunksOf(source: Readable, limits: Limits, hash: Hash): AsyncGenerator<Buffer> {
  let allowed = limits.upload + limits.body;
  for await (const chunk of source as AsyncIterable<Buffer>) {
    if ((allowed -= chunk.length) < 0) throw overUploadLimit(limits);
    hash.update(chunk);
    yield chunk;
  }
}

async function store(pieces: AsyncIterable<PartHead | Buffer>, parts: Part[], limits: Limits): Promise<void> {
  const used = { fields: 0, nameBytes: 0, fieldBytes: 0, files: 0, fileBytes: 0 };
  const maxParts = 2 * MAX_FIELDS + limits.files;
  let handle: FileHandle | undefined;
  try {
    for await (const piece of pieces) {
      const isHead = !Buffer.isBuffer(piece);
      if (isHead) {
        await handle?.close();
        // File inputs that were left empty count toward no other limit.
        if (parts.length >= maxParts) throw tooLarge(`more than the ${maxParts} parts allowed`);
        parts.push(describePart(piece));
      }
      const part = parts.at(-1)!;
      if (part.chunks) {
        if (isHead && ++used.fields > MAX_FIELDS) throw tooLarge(`more than the ${MAX_FIELDS} fields allowed`);
        if (isHead && (used.nameBytes += part.disposition.get('name')!.length) > MAX_NAME_BYTES)
          throw tooLarge(`more than the ${MAX_NAME_BYTES} bytes of field names allowed`);
        if (!isHead && (used.fieldBytes += piece.length) > limits.body)
          throw tooLarge(`more than the ${limits.body} bytes of fields allowed`);
        if (!isHead) part.chunks.push(piece);
        continue;
      }
      // A file input that was left empty has neither a name nor content.
      if (!part.file && (!isHead || hasFileName(part.disposition))) {
        if (++used.files > limits.files) throw tooLarge(`more than the ${limits.files} files allowed`);
        const [destination, filename] = [tmpdir(), randomBytes(16).toString('hex')];
        part.file = { destination, filename, path: join(destination, filename), size: 0 };
        handle = await open(part.file.path, 'wx');
      }
      if (isHead) continue;
      if ((used.fileBytes += piece.length) > limits.upload) throw overUploadLimit(limits);
      part.file!.size += piece.length;
      await handle!.writeFile(piece);
    }
  } finally {
    await handle?.close();
  }
}

function describePart(head: PartHead): Part {
  const disposition = dispositionOf(head);
  if (!disposition.get('name')) throw malformed('a part has no name.');
  const type =
    /^[\w.+*!#$&^-]+\/[\w.+*!#$&^-]+/.exec(head.get('content-type') ?? '')?.[0].toLowerCase() ?? 'text/plain';
  const encoding = head.get('content-transfer-encoding')?.toLowerCase() || '7bit';
  refuseEncoding(encoding);
  const isFile = hasFileName(disposition) || type === 'application/octet-stream';
  const charset = parametersOf(head.get('content-type')).get('charset');
  return { disposition, type, charset, encoding, chunks: isFile ? undefined : [] };
}

function hasFileName(disposition: Part['disposition']): boolean {
  return Boolean(disposition.get('filename*') || disposition.get('filename'));
}

function decodeParts(parts: readonly Part[], req: Request): Pick<Multipart, 'fields' | 'files'> {
  const announced = parts.find(({ disposition }) => disposition.get('name') === '_charset_')?.chunks?.join('');
  const formCharset = announced || parametersOf(req.headers['content-type']).get('charset');
  const decodeName = (name = ''): string => {
    const bytes = Buffer.from(name, 'latin1');
    // Browsers escape these three in a name, and nothing else.
    return (isAscii(bytes) ? name : decodeBody(bytes, formCharset)).replace(/%(0A|0D|22)/gi, decodeURIComponent);
  };
  const fields: Multipart['fields'] = [];
  const files: StoredFile[] = [];
  for (const { disposition, type, charset, encoding, chunks, file } of parts) {
    const fieldname = decodeName(disposition.get('name'));
    if (chunks) fields.push([fieldname, decodeBody(Buffer.concat(chunks), charset ?? formCharset)]);
    if (!file) continue;
    const [, label, escaped] = /^([^']+)'[^']*'(.*)$/.exec(disposition.get('filename*') ?? '') ?? [];
    const path = escaped ? decodeBody(percentDecoded(escaped), label) : decodeName(disposition.get('filename'));
    const originalname = path
      .split(/[/\\]/)
      .at(-1)!
      .replace(/^\.\.?$/, '');
    files.push({ fieldname, originalname, encoding, mimetype: type, ...file });
  }
  return { fields, files };
}

function refuseEncoding(encoding = 'identity'): void {
  if (/^(identity|binary|[78]bit)?$/i.test(encoding)) return;
  const message = `A multipart body cannot have the encoding "${encoding.slice(0, 40)}". Send its bytes as they are.`;
  throw new HttpException(415, message, { code: 'E_UNREADABLE_BODY' });
}

function overUploadLimit({ upload }: Limits): HttpException {
  return tooLarge(`more than the ${upload} bytes of uploads allowed`);
}
