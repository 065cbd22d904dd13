import { isUtf8 } from 'node:buffer';
import { malformed, MAX_PARAMETERS } from './body-limits';
import { HttpException } from './exception';

/** Turns bytes into text, by the charset that they are labelled with, if any. */
export type Decode = (bytes: Buffer, charset: string | undefined) => string;

/** The error for text that would be garbled. The raw bytes stay available, such as for a webhook. */
export class MisreadError extends HttpException {}

/** Decodes text, and refuses it if it is not in its charset. With no label the bytes must be UTF-8. */
export const decodeBody: Decode = (bytes, charset) => {
  const isDefault = charset === undefined || isUtf8Label(charset);
  const text = isDefault ? bytes.toString() : decodeLegacy(bytes, charset);
  if (isDefault ? isUtf8(bytes) : !text.includes('\uFFFD') && text.isWellFormed()) return text;
  const problem = `The request body is not in the encoding ${charset?.toUpperCase() ?? 'UTF-8'}.`;
  const advice = charset ? '' : ' It may be in Windows-1252: send UTF-8, or name the charset.';
  throw new MisreadError(400, problem + advice, { code: 'E_MALFORMED_BODY' });
};

export function isUtf8Label(charset: string): boolean {
  return /^utf-?8$/i.test(charset);
}

function decodeLegacy(bytes: Buffer, charset: string): string {
  const iconv = require('iconv-lite') as typeof import('iconv-lite');
  // iconv-lite also knows ways to write bytes as text, which are no charsets.
  if (iconv.encodingExists(charset) && !/base\W*64|hex|internal/i.test(charset)) return iconv.decode(bytes, charset);
  throw new HttpException(415, `The charset "${charset.slice(0, 40)}" is unknown.`, { code: 'E_UNREADABLE_BODY' });
}

/** Strips a byte-order mark, and converts UTF-16 and UTF-32 to UTF-8. Gives the bytes and their charset. */
export function toAsciiCompatible(
  bytes: Buffer,
  label: string | undefined,
): [bytes: Buffer, charset: string | undefined] {
  const start = bytes.toString('hex', 0, 4);
  if (start.startsWith('efbbbf')) return [bytes.subarray(3), 'utf-8'];
  const marked = /^(fffe0000|0000feff)/.test(start) ? 'utf-32' : /^(fffe|feff)/.test(start) ? 'utf-16' : undefined;
  const charset = marked ?? label;
  return charset && /^(utf-?(16|32)|ucs)/i.test(charset)
    ? [Buffer.from(decodeBody(bytes, charset)), 'utf-8']
    : [bytes, label];
}

const PERCENT = 0x25;
/** The value of each byte as a hexadecimal digit, or -1. */
const HEX_DIGITS = Int8Array.from({ length: 256 }, (_, byte) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(byte).toLowerCase()),
);

/** Decodes percent-encoded text, whose characters are bytes, to bytes. A stray `%` stays. */
export function percentDecoded(text: string): Buffer {
  const bytes = Buffer.from(text, 'latin1');
  const size = bytes.length;
  let length = 0;
  for (let at = 0; at < size; at++) {
    let byte = bytes[at]!;
    if (byte === PERCENT && at + 2 < size) {
      // Negative unless both are digits.
      const escaped = (HEX_DIGITS[bytes[at + 1]!]! << 4) | HEX_DIGITS[bytes[at + 2]!]!;
      if (escaped >= 0) {
        byte = escaped;
        at += 2;
      }
    }
    bytes[length++] = byte;
  }
  return bytes.subarray(0, length);
}

/** The parameters of a header such as `Content-Type`. A lone backslash stays, as in a Windows path. */
export function parametersOf(header = ''): Map<string, string> {
  const parameters = new Map<string, string>();
  let count = 0;
  for (const [, name, quoted, token] of header.matchAll(/;\s*([\w*-]+) ?= ?(?:"((?:\\.|[^"\\])*)"|([^;\s"]+))/g)) {
    if (++count > MAX_PARAMETERS) throw malformed(`a header has more than ${MAX_PARAMETERS} parameters.`);
    parameters.set(name!.toLowerCase(), token ?? quoted!.replace(/\\(["\\])/g, '$1'));
  }
  return parameters;
}
