import { isUtf8 } from 'node:buffer';
import { HttpException } from './exception';

/** Turns bytes into text, by the charset that they are labelled with, if any. */
export type Decode = (bytes: Buffer, charset: string | undefined) => string;

/** Text that would be garbled. Its bytes may still serve a webhook. */
export class MisreadError extends HttpException {}

/** Decodes or refuses. With no label the bytes must be UTF-8. */
export function strictDecoder(subject: string, code: string): Decode {
  return (bytes, charset) => {
    const isDefault = charset === undefined || /^utf-?8$/i.test(charset);
    const text = isDefault ? bytes.toString() : decodeLegacy(bytes, charset);
    if (isDefault ? isUtf8(bytes) : !text.includes('\uFFFD') && text.isWellFormed()) return text;
    const problem = `${subject} is not in the encoding ${charset?.toUpperCase() ?? 'UTF-8'}.`;
    const advice = charset ? '' : ' It may be in Windows-1252: send UTF-8, or name the charset.';
    throw new MisreadError(400, problem + advice, { code });
  };
}

export const decodeBody = strictDecoder('The request body', 'E_MALFORMED_BODY');

function decodeLegacy(bytes: Buffer, charset: string): string {
  const iconv = require('iconv-lite') as typeof import('iconv-lite');
  // iconv-lite also knows ways to write bytes as text, which are no charsets.
  if (iconv.encodingExists(charset) && !/base\W*64|hex|internal/i.test(charset)) return iconv.decode(bytes, charset);
  throw new HttpException(415, `The charset "${charset.slice(0, 40)}" is unknown.`, { code: 'E_UNREADABLE_BODY' });
}

/** A whole body with no byte-order mark, in UTF-8 if it was in UTF-16 or UTF-32, and the charset that is left. */
export function narrowed(bytes: Buffer, label: string | undefined): [bytes: Buffer, charset: string | undefined] {
  const start = bytes.toString('hex', 0, 4);
  if (start.startsWith('efbbbf')) return [bytes.subarray(3), 'utf-8'];
  const marked = /^(fffe0000|0000feff)/.test(start) ? 'utf-32' : /^(fffe|feff)/.test(start) ? 'utf-16' : undefined;
  const charset = marked ?? label;
  return charset && /^(utf-?(16|32)|ucs)/i.test(charset)
    ? [Buffer.from(decodeBody(bytes, charset)), 'utf-8']
    : [bytes, label];
}

/** The bytes behind percent-encoded text whose characters are bytes too. A stray `%` stays. */
export function percentDecoded(text: string): Buffer {
  const byte = (_escape: string, hex: string): string => String.fromCharCode(parseInt(hex, 16));
  return Buffer.from(text.replace(/%([\da-f]{2})/gi, byte), 'latin1');
}

/** The parameters of a header such as `Content-Type`. A lone backslash stays, as in a Windows path. */
export function parametersOf(header = ''): Map<string, string> {
  const found = [...header.matchAll(/;\s*([\w*-]+) ?= ?(?:"((?:\\.|[^"\\])*)"|([^;\s"]+))/g)];
  return new Map(
    found.map(([, name, quoted, token]) => [name!.toLowerCase(), token ?? quoted!.replace(/\\(["\\])/g, '$1')]),
  );
}
