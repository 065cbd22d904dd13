import type { Request, Response } from 'express';
import { malformed, overLimit } from './body-limits';
import { Spool } from './body-spool';
import { isResponseClosed, onResponseClose } from './response-close';

// Taken now, so that a test's fake timers cannot stop a request.
const nextTick = process.nextTick.bind(process);

/** Reads a request's body and then puts it back into `req`, so that a later parser finds it as it came. */
export class BorrowedBody {
  /** Whether the bytes are gone from `req`, though no later parser has had them. */
  isDiscarded = false;
  /** Whether the bytes were discarded because other middleware listened to the stream without parsing it. */
  isLost = false;
  /** What has been read is the content of the spool, followed by these chunks. */
  readonly #chunks: Buffer[] = [];
  readonly #spool = new Spool();
  /** The chunks as one buffer. It is set when they are put back into `req`. */
  #joined: Buffer | undefined;
  #wake: (() => void) | undefined;
  readonly #onEvent = (): void => this.#wake?.();

  constructor(
    private readonly req: Request,
    private readonly res: Response,
  ) {
    // Never removed: Node decides to emit a hang-up's error some ticks before it does, and with no listener it throws.
    req.on('error', this.#onEvent);
    // A listener would get the bytes twice, and decoded text is no longer the bytes.
    if (req.listenerCount('data') > 0 || req.readableEncoding) this.#markDiscarded(true);
  }

  /** Reads the whole body into memory. Past `limit` bytes it stops, and throws a 413. */
  async readAll(limit: number): Promise<Buffer> {
    if (Number(this.req.headers['content-length']) > limit) throw overLimit(limit, 'bytes of body');
    let size = 0;
    for await (const chunk of this.read('memory')) {
      if ((size += chunk.length) > limit) throw overLimit(limit, 'bytes of body');
    }
    return this.#joined!;
  }

  /** Yields the body, and puts it back when the loop ends or is left. Until then it is kept in memory or on disk. */
  async *read(keepIn: 'memory' | 'disk'): AsyncGenerator<Buffer> {
    const { req, res } = this;
    onResponseClose(res, this.#onEvent);
    try {
      while (!this.#joined && !isFullyRead(req)) {
        // Once it has answered, Node no longer tells a request that its client has left.
        if (req.destroyed || (isResponseClosed(res) && !hasArrived(req))) throw malformed('the client hung up.');
        const data = req.read() as Buffer | string | null;
        // Add the listener only after a read. Before one, it would end a body that arrives empty.
        if (!req.listeners('readable').includes(this.#onEvent)) req.on('readable', this.#onEvent);
        if (data === null) {
          await new Promise<void>((resolve) => (this.#wake = resolve));
          continue;
        }
        const chunk = typeof data === 'string' ? Buffer.from(data, req.readableEncoding!) : data;
        this.#chunks.push(chunk);
        // This must happen in the tick of the last read, before `req` emits `end`.
        if (isFullyRead(req)) this.#putBack();
        yield chunk;
        if (keepIn === 'disk' && this.#chunks.length > 1) {
          if (!this.isDiscarded) await this.#spool.write(this.#chunks[0]!);
          this.#chunks.shift();
        }
      }
    } finally {
      this.#putBack();
      // A stream takes a tick to notice that its `readable` listener is gone. A new one would not be called before that.
      await new Promise((resolve) => nextTick(resolve));
    }
  }

  /** Lets the rest of the body flow away, so that `req` ends. */
  discard({ isLost = false } = {}): void {
    this.#markDiscarded(isLost);
    this.#spool.close();
    this.req.resume();
  }

  /** Frees what is kept, once the response has closed. */
  release(): void {
    // Abort a parser that is still reading, so that it does not take a part of the body for the whole.
    if (!this.#spool.isEmpty && hasReader(this.req)) this.req.destroy();
    this.#spool.close();
    this.req.resume();
  }

  #markDiscarded(isLost: boolean): void {
    this.isDiscarded = true;
    this.isLost ||= isLost;
    // Express 4's parsers skip a request with this mark. Without it, they fail on a stream that has ended.
    Object.assign(this.req, { _body: true });
  }

  #putBack(): void {
    if (this.#joined) return;
    this.#joined = Buffer.concat(this.#chunks.splice(0));
    this.req.off('readable', this.#onEvent);
    if (this.isDiscarded) return void this.req.resume();
    if (this.#joined.length > 0) this.req.unshift(this.#joined);
    if (!this.#spool.isEmpty) readSpoolFirst(this.req, this.#spool);
  }
}

/**
 * Makes `req.read()` give the spool's bytes before those in the stream's own buffer. Every way to consume a stream
 * goes through `read()`. The buffer holds at least the last chunk, so the stream cannot end early.
 */
function readSpoolFirst(req: Request, spool: Spool): void {
  const readBuffer = req.read.bind(req);
  req.read = (size): unknown => {
    // A stream that flows with no listener is being thrown away.
    if (req.destroyed || (req.readableFlowing && !hasReader(req))) spool.close();
    if (spool.isEmpty || size === 0) return readBuffer(size);
    let chunk: Buffer;
    try {
      chunk = spool.read(size);
    } catch (error) {
      req.destroy(error as Error);
      return null;
    }
    req.emit('data', chunk);
    return chunk;
  };
}

export function hasReader(req: Request): boolean {
  return req.listenerCount('data') + req.listenerCount('readable') > 0;
}

function isFullyRead(req: Request): boolean {
  return hasArrived(req) && req.readableLength === 0;
}

/** Whether the last byte has arrived. No public field says so: serverless adapters set `req.complete` from the start. */
function hasArrived(req: Request): boolean {
  return (req as Request & { _readableState: { ended: boolean } })._readableState.ended;
}
