import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';

/** Reads a file's text in chunks. Its first bytes, and not its name, tell whether it is gzipped or UTF-16. */
export async function* textOf(file: string): AsyncGenerator<string> {
  let [head, bytes] = await peek<Buffer>(createReadStream(file), hasFourBytes);
  if (Buffer.concat(head).toString('hex', 0, 2) === '1f8b') {
    // A failure destroys the last stream, and so reaches its reader.
    const unzipped = pipeline(bytes, createGunzip(), () => {});
    [head, bytes] = await peek<Buffer>(unzipped, hasFourBytes);
  }
  const decoder = new TextDecoder(encodingOf(Buffer.concat(head)));
  for await (const chunk of bytes) yield decoder.decode(chunk, { stream: true });
  yield decoder.decode();
}

export async function* linesOf(text: AsyncIterable<string>): AsyncGenerator<string> {
  let rest = '';
  let endedInReturn = false;
  for await (const piece of text) {
    if (!piece) continue;
    const lines = piece.slice(endedInReturn && piece[0] === '\n' ? 1 : 0).split(/\r*\n|\r/);
    endedInReturn = piece.endsWith('\r');
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    yield* lines;
  }
  if (rest) yield rest;
}

/** The first pieces of a stream, and the whole stream with them still in it. */
export async function peek<T>(
  source: AsyncIterable<T>,
  isEnough: (head: T[]) => boolean,
): Promise<[head: T[], whole: AsyncIterable<T>]> {
  const iterator = source[Symbol.asyncIterator]();
  const head: T[] = [];
  while (!isEnough(head)) {
    const next = await iterator.next();
    if (next.done) break;
    head.push(next.value);
  }
  async function* whole(): AsyncGenerator<T> {
    yield* head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, whole()];
}

function hasFourBytes(head: Buffer[]): boolean {
  return Buffer.concat(head).length >= 4;
}

/** Detects a file's encoding. Without a byte-order mark, UTF-16 shows by the zero beside each ASCII character. */
function encodingOf([first, second, third, fourth]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first && third && second === 0 && fourth === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (second && fourth && first === 0 && third === 0)) return 'utf-16be';
  return 'utf-8';
}
