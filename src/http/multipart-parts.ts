// No library splits the parts, because each one loses data without an error:
// - busboy, and so multer, decodes a field before its bytes or charset can be seen, and garbles text that is not UTF-8.
// - The Dicer of @fastify/busboy 3 gives the bytes, but drops a part whose headers are incomplete, and ignores the
//   headers that follow a malformed line or its size limit.
import { malformed, overLimit } from './body-limits';
import { parametersOf } from './charset';
import { HttpException } from './exception';

/** What a part's headers say. The names are not decoded yet: each of their characters is one byte. */
export interface PartHeaders {
  readonly name: string;
  readonly filename: string | undefined;
  /** The parameter `filename*`, which names its own charset. */
  readonly encodedFilename: string | undefined;
  readonly isFile: boolean;
  readonly type: string;
  readonly charset: string | undefined;
  readonly encoding: string;
}

const MAX_HEADER_BYTES = 16 * 1024;
/** Headers stay in memory until the body ends, so all of them together get this much for each part that is allowed. */
const AVERAGE_HEADER_BYTES = 512;
/** The standard allows a boundary of 70 bytes. */
const MAX_BOUNDARY_BYTES = 256;
const DISPOSITION = /^[\w-]*(?:\s*;\s*[\w*-]+ ?=(?: ?(?:"(?:\\.|[^"\\])*"|[^;\s"]+))?)*[\s;]*$/;

/** Splits a multipart body as it arrives. For each part it yields the headers, and then the pieces of the content. */
export async function* splitParts(
  chunks: AsyncIterable<Buffer>,
  boundary: string,
  maxParts: number,
): AsyncGenerator<PartHeaders | Buffer> {
  if (boundary.length > MAX_BOUNDARY_BYTES) throw malformed('its boundary is too long.');
  const delimiter = Buffer.from(`\r\n--${boundary}`, 'latin1');
  let pending: Buffer = Buffer.from('\r\n');
  let state = 'preamble' as 'preamble' | 'headers' | 'content' | 'end';
  /** The blank line after the headers stays in `pending`, since an empty part may share it with its delimiter. */
  let contentStart = 0;
  let [parts, headerBytes] = [0, 0];
  for await (const chunk of chunks) {
    if (state !== 'end') pending = pending.length > 0 ? Buffer.concat([pending, chunk]) : chunk;
    while (state !== 'end') {
      if (state !== 'headers') {
        const found = pending.indexOf(delimiter);
        const end = found < 0 ? startOfPartialMatch(pending, delimiter) : found;
        if (found < 0 && end <= contentStart) break;
        if (state === 'content' && end > contentStart) yield pending.subarray(contentStart, end);
        pending = pending.subarray(found < 0 ? end : found + delimiter.length);
        contentStart = 0;
        if (found >= 0) state = 'headers';
      } else if (pending.toString('latin1', 0, 2) === '--') {
        state = 'end';
      } else {
        const end = pending.subarray(0, MAX_HEADER_BYTES).indexOf('\r\n\r\n');
        if (end < 0 && pending.length >= MAX_HEADER_BYTES) throw malformed("a part's headers are too long.");
        if (end < 0) break;
        if (++parts > maxParts) throw overLimit(maxParts, 'parts');
        if ((headerBytes += end) > maxParts * AVERAGE_HEADER_BYTES)
          throw malformed('the headers of its parts are too long together.');
        yield parseHeaders(pending.toString('latin1', 0, end));
        pending = pending.subarray(end + 2);
        contentStart = 2;
        state = 'content';
      }
    }
  }
  if (state === 'preamble') throw malformed('it is labelled multipart/form-data, but does not have its boundary.');
  if (state !== 'end') throw malformed('it ends in the middle of a part.');
}

/** Where a delimiter may begin that the next chunk completes. Mostly none can, and that chunk then needs no copying. */
function startOfPartialMatch(bytes: Buffer, delimiter: Buffer): number {
  const start = bytes.indexOf(delimiter[0]!, Math.max(0, bytes.length - delimiter.length));
  return start < 0 ? bytes.length : start;
}

function parseHeaders(text: string): PartHeaders {
  const [padding, ...lines] = text.replace(/\r\n(?=[ \t])/g, '').split('\r\n');
  const matches = lines.map((line) => /^([\w-]+):([^\0\r\n]*)$/.exec(line));
  if (padding!.trim() || matches.includes(null)) throw malformed("a part's headers cannot be read.");
  // Of a repeated header the first counts, as in multer.
  const headers = new Map(matches.reverse().map((match) => [match![1]!.toLowerCase(), match![2]!.trim()]));

  const disposition = parseDisposition(headers.get('content-disposition'));
  const [name, filename, encodedFilename] = ['name', 'filename', 'filename*'].map((key) => disposition.get(key));
  if (!name) throw malformed('a part has no name.');
  const contentType = headers.get('content-type') ?? '';
  const type = /^[\w.+*!#$&^-]+\/[\w.+*!#$&^-]+/.exec(contentType)?.[0].toLowerCase() ?? 'text/plain';
  const encoding = headers.get('content-transfer-encoding')?.toLowerCase() || '7bit';
  refuseEncoding(encoding);
  const isFile = Boolean(filename || encodedFilename) || type === 'application/octet-stream';
  return { name, filename, encodedFilename, isFile, type, charset: parametersOf(contentType).get('charset'), encoding };
}

/** Refuses a header that it cannot read whole, because a file whose name is skipped would become a field. */
function parseDisposition(header = ''): Map<string, string> {
  // Browsers do not escape a backslash, so one before the closing quote is a part of the name.
  const readable = [header, header.replaceAll('\\', '\\\\')].find((text) => DISPOSITION.test(text));
  if (readable === undefined) throw malformed("a part's Content-Disposition cannot be read.");
  return parametersOf(readable);
}

export function refuseEncoding(encoding = 'identity'): void {
  if (/^(identity|binary|[78]bit)?$/i.test(encoding)) return;
  const message = `A multipart body cannot have the encoding "${encoding.slice(0, 40)}". Send its bytes as they are.`;
  throw new HttpException(415, message, { code: 'E_UNREADABLE_BODY' });
}
