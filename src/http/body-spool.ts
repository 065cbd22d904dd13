import { randomBytes } from 'node:crypto';
import { readSync } from 'node:fs';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const CHUNK_BYTES = 64 * 1024;

/** A queue of bytes on disk. Its file is unlinked as soon as it is open, so not even a crash leaves it behind. */
export class Spool {
  #file: FileHandle | undefined;
  #written = 0;
  #read = 0;

  get isEmpty(): boolean {
    return this.#read === this.#written;
  }

  async write(chunk: Buffer): Promise<void> {
    if (!this.#file) {
      const path = join(tmpdir(), randomBytes(16).toString('hex'));
      this.#file = await open(path, 'wx+', 0o600);
      await unlink(path);
    }
    await this.#file.writeFile(chunk);
    this.#written += chunk.length;
  }

  /** Takes the next bytes. It is synchronous because a stream's `read()` is. */
  read(size = CHUNK_BYTES): Buffer {
    const chunk = Buffer.allocUnsafe(Math.min(size, this.#written - this.#read));
    const length = readSync(this.#file!.fd, chunk, 0, chunk.length, this.#read);
    this.#read += length;
    return chunk.subarray(0, length);
  }

  /** Drops what is left, and frees the disk. */
  close(): void {
    this.#read = this.#written;
    this.#file?.close().catch(() => undefined);
    this.#file = undefined;
  }
}
