import { malformed } from './body-limits';
import { parametersOf } from './charset';

// busboy, and so multer, decodes a field before anyone can see its bytes or its charset, and garbles or loses it.

/** A part's headers by their lower-case names. Each character of a value is one byte. */
export type PartHead = ReadonlyMap<string, string>;

const MAX_HEAD_BYTES = 16 * 1024;
/** The standard allows 70. Each chunk is searched for it and keeps that much of the last one alive. */
const MAX_BOUNDARY_BYTES = 256;
const DISPOSITION = /^[\w-]*(?:\s*;\s*[\w*-]+ ?=(?: ?(?:"(?:\\.|[^"\\])*"|[^;\s"]+))?)*[\s;]*$/;

/** Splits a multipart body as it arrives: each part's head, then the pieces of its content. */
export async function* splitParts(chunks: AsyncIterable<Buffer>, boundary: string): AsyncGenerator<PartHead | Buffer> {
  if (boundary.length > MAX_BOUNDARY_BYTES) throw malformed('its boundary is too long.');
  const delimiter = Buffer.from(`\r\n--${boundary}`, 'latin1');
  let held = Buffer.from('\r\n');
  let place = 'preamble' as 'preamble' | 'head' | 'content' | 'end';
  /** The blank line after a head stays in `held`, since an empty part may share it with its delimiter. */
  let skip = 0;
  for await (const chunk of chunks) {
    if (place !== 'end') held = Buffer.concat([held, chunk]);
    while (place !== 'end') {
      if (place !== 'head') {
        const at = held.indexOf(delimiter);
        const end = at < 0 ? held.length - delimiter.length : at;
        if (at < 0 && end <= skip) break;
        if (place === 'content' && end > skip) yield held.subarray(skip, end);
        [held, skip] = [held.subarray(at < 0 ? end : at + delimiter.length), 0];
        if (at >= 0) place = 'head';
      } else if (held.toString('latin1', 0, 2) === '--') {
        place = 'end';
      } else {
        const end = held.subarray(0, MAX_HEAD_BYTES).indexOf('\r\n\r\n');
        if (end < 0 && held.length >= MAX_HEAD_BYTES) throw malformed("a part's headers are too long.");
        if (end < 0) break;
        yield parseHead(held.toString('latin1', 0, end));
        [held, skip, place] = [held.subarray(end + 2), 2, 'content'];
      }
    }
  }
  if (place === 'preamble') throw malformed('it is labelled multipart/form-data, but does not have its boundary.');
  if (place !== 'end') throw malformed('it ends in the middle of a part.');
}

function parseHead(text: string): PartHead {
  const [padding, ...lines] = text.replace(/\r\n(?=[ \t])/g, '').split('\r\n');
  const headers = lines.map((line) => /^([\w-]+):([^\0\r\n]*)$/.exec(line));
  if (padding!.trim() || headers.includes(null)) throw malformed("a part's headers cannot be read.");
  // Of a repeated header the first counts, as in multer.
  return new Map(headers.reverse().map((match) => [match![1]!.toLowerCase(), match![2]!.trim()]));
}

/** The parameters of a part's `Content-Disposition`: all of them, since a file that loses its name becomes a field. */
export function dispositionOf(head: PartHead): ReadonlyMap<string, string> {
  const header = head.get('content-disposition') ?? '';
  // Browsers do not escape a backslash, so one before the closing quote is a part of the name.
  const readable = [header, header.replaceAll('\\', '\\\\')].find((text) => DISPOSITION.test(text));
  if (readable === undefined) throw malformed("a part's Content-Disposition cannot be read.");
  return parametersOf(readable);
}
