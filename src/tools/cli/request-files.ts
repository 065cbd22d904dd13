import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { toError } from '../../core/errors';
import { requestsInHar } from './har';
import { requestInLine, type RecordedRequest } from './request-line';
import { linesOf, peek, textOf } from './text-stream';
import { UsageError } from './usage-error';

/** The lines or entries of one file that are not requests. They go by number, as their text may hold a token. */
export interface Skipped {
  file: string;
  unit: 'line' | 'entry';
  count: number;
  first: number[];
}

const MOST_NAMED = 10;

/** The requests in lists, access logs and HAR exports, read as they are asked for. */
export class RequestFiles implements AsyncIterable<RecordedRequest> {
  readonly skipped: Skipped[] = [];
  readonly #names: string[];
  readonly #folder: string;

  constructor(names: string[], folder: string) {
    for (const file of names.map((name) => resolve(folder, name))) {
      if (!existsSync(file) || statSync(file).isDirectory()) throw new UsageError(`there is no file ${file}.`);
    }
    this.#names = names;
    this.#folder = folder;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<RecordedRequest> {
    let found = 0;
    for (const name of this.#names) {
      try {
        found += yield* this.#read(name);
      } catch (error) {
        throw new UsageError(`${name} cannot be read: ${causeOf(toError(error))}`);
      }
    }
    if (found === 0) throw holdsNoRequest(this.#names.join(', '));
  }

  async *#read(file: string): AsyncGenerator<RecordedRequest, number> {
    const [head, text] = await peek(textOf(resolve(this.#folder, file)), (pieces) => /\S/.test(pieces.at(-1) ?? ''));
    const isHar = head.join('').trimStart().startsWith('{');
    const skipped: Skipped = { file, unit: isHar ? 'entry' : 'line', count: 0, first: [] };
    let [number, found] = [0, 0];
    for await (const request of isHar ? requestsInHar(text) : requestsInLines(text)) {
      number++;
      if (request === 'blank') continue;
      if (request) {
        found++;
        yield request;
      } else if (++skipped.count <= MOST_NAMED) skipped.first.push(number);
    }
    if (isHar && number === 0) throw new Error('it is JSON, but has no request in "log.entries" as a HAR export does.');
    if (skipped.count > 0) this.skipped.push(skipped);
    return found;
  }
}

async function* requestsInLines(text: AsyncIterable<string>): AsyncGenerator<RecordedRequest | 'blank' | undefined> {
  for await (const line of linesOf(text)) {
    // trim() also takes the byte-order mark of a file that was joined on.
    const content = line.trim();
    yield content === '' || content.startsWith('#') ? 'blank' : requestInLine(content);
  }
}

function causeOf({ message, code }: Error & { code?: string }): string {
  if (code?.startsWith('Z_')) return `its gzip is damaged or cut short (${message}).`;
  if (message.startsWith('Parser '))
    return `it starts like a HAR export, but is not one whole JSON value (${message}).`;
  return message;
}

function holdsNoRequest(names: string): UsageError {
  return new UsageError(
    `there is no request in ${names}. Give "GET /path" lines, an access log in the common or combined format, ` +
      'or a HAR export.',
  );
}
