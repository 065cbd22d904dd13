import { createReadStream } from 'node:fs';
import { copyFile, rename, rm, writeFile } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { resolvePath } from '../core/aliases';
import { currentApp, reportError } from '../core/app-context';
import { PikoError } from '../core/errors';

/** A file as multer describes it: on disk, or in memory when the host's own multer has read it. */
export interface StoredFile {
  fieldname: string;
  originalname: string;
  encoding?: string;
  mimetype: string;
  size: number;
  path?: string;
  buffer?: Buffer;
}

/** A file from a multipart form. Unless it is moved, it is deleted when the request ends. */
export class UploadedFile {
  readonly #file: StoredFile;
  #moved = false;

  /** @internal */
  constructor(file: StoredFile) {
    this.#file = file;
  }

  /** The file's name on the client, without its folder. It is the client's word: do not use it as a path. */
  getClientFilename(): string {
    return this.#file.originalname;
  }

  /** The type that the client claims. */
  getClientMediaType(): string {
    return this.#file.mimetype;
  }

  /** The size in bytes. */
  getSize(): number {
    return this.#file.size;
  }

  /** Always 0: an upload that fails is an error for the whole request. */
  getError(): number {
    return 0;
  }

  /** The content. */
  getStream(): Readable {
    const source = this.#source();
    if (typeof source !== 'string') return Readable.from([source]);
    // The file is deleted when its client leaves, and a stream error with no listener would end the process.
    return createReadStream(source).on('error', function (this: Readable, error) {
      if (this.listenerCount('error') === 1) reportError(error);
    });
  }

  /** Keeps the file at `target`, a path or an alias in a folder that exists. */
  async moveTo(target: string): Promise<void> {
    const source = this.#source();
    const destination = resolvePath(target, currentApp());
    if (typeof source === 'string') await move(source, destination);
    else await writeFile(destination, source);
    this.#moved = true;
  }

  #source(): string | Buffer {
    const source = this.#file.path ?? this.#file.buffer;
    if (source && !this.#moved) return source;
    throw new PikoError('E_UPLOAD_MOVED', `the upload "${this.#file.fieldname}" has already been moved.`);
  }
}

/** A file as express-fileupload describes it. */
interface KeyedFile extends Pick<StoredFile, 'mimetype' | 'size'> {
  name: string;
  data: Buffer;
  tempFilePath?: string;
}

const uploads = new WeakMap<object, UploadedFile>();

/** The files in `req.file` and `req.files` by field, in each shape that multer and express-fileupload leave there. */
export function uploadsOf(req: object): Record<string, UploadedFile[]> {
  const { file: one, files: many } = req as { file?: unknown; files?: object | null };
  const byField = new Map<string, UploadedFile[]>();
  for (const [key, value] of [['', one ?? []], ...Object.entries(many ?? {})] as [string, unknown][]) {
    for (const given of [value].flat() as (StoredFile | KeyedFile)[]) {
      const file = 'data' in given ? fromKeyed(key, given) : given;
      const upload = uploads.get(given) ?? uploads.set(given, new UploadedFile(file)).get(given)!;
      byField.set(file.fieldname ?? key, [...(byField.get(file.fieldname ?? key) ?? []), upload]);
    }
  }
  return Object.fromEntries(byField);
}

function fromKeyed(fieldname: string, { name, data, tempFilePath, mimetype, size }: KeyedFile): StoredFile {
  return {
    fieldname,
    originalname: name,
    mimetype,
    size,
    ...(tempFilePath ? { path: tempFilePath } : { buffer: data }),
  };
}

async function move(source: string, destination: string): Promise<void> {
  try {
    await rename(source, destination);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EXDEV') throw error;
    await copyFile(source, destination);
    await rm(source);
  }
}
