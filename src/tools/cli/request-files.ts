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
  /** Present for requests that are not sent because their body was not recorded. */
  reason?: 'no body';
}

const MOST_NAMED = 10;
const HEAD_LENGTH = 16_384;
// Tells a HAR export from a log of JSON lines, which also starts with a brace.
const HAR_START = /"log"\s*:\s*\{\s*"(version|creator|browser|pages|entries|comment|_\w+)"/;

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
    const [pieces, text] = await peek(textOf(resolve(this.#folder, file)), (all) => all.join('').length > HEAD_LENGTH);
    const head = pieces.join('').trimStart();
    const isJson = head.startsWith('{');
    const isHar = isJson && HAR_START.test(head);
    const unit = isHar ? 'entry' : 'line';
    const others: Skipped = { file, unit, count: 0, first: [] };
    const bodiless: Skipped = { file, unit, count: 0, first: [], reason: 'no body' };
    let [number, found] = [0, 0];
    for await (const request of isHar ? requestsInHar(text) : requestsInLines(text)) {
      number++;
      if (request === 'blank') continue;
      if (request) found++;
      if (typeof request === 'object') yield request;
      else {
        const skipped = request ? bodiless : others;
        if (++skipped.count <= MOST_NAMED) skipped.first.push(number);
      }
    }
    if (isHar ? number === 0 : isJson && found === 0)
      throw new Error(
        'it is JSON, but has no request in "log.entries" as a HAR export does, or in "req" as a log does.',
      );
    this.skipped.push(...[others, bodiless].filter(({ count }) => count > 0));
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
