import { isAscii } from 'node:buffer';
import { toError } from '../core/errors';
import { malformed, MAX_DEPTH, MAX_FIELDS, nestsTooDeep, overLimit } from './body-limits';
import { isUtf8Label, MisreadError, toAsciiCompatible, percentDecoded, type Decode } from './charset';
import { countPairs, parseFields } from './fields';

const FORM = 'application/x-www-form-urlencoded';

/** Reads JSON as `express.json()` does, in any charset. */
export function parseJson(body: Buffer, label: string | undefined, decode: Decode): unknown {
  const text = decode(...toAsciiCompatible(body, label));
  if (text === '') return {};
  const isNot = 'it is labelled as JSON, but is not';
  if (text.includes('\0')) throw malformed(`${isNot}. It has NUL bytes, as in the encoding UTF-16.`);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw malformed(`${isNot}: ${toError(error).message}`, error);
  }
  if (typeof value !== 'object' || value === null) throw malformed(`${isNot} an object or an array.`);
  if (nestsTooDeep(value)) throw nestedTooDeep();
  return value;
}

/** Reads a form as `express.urlencoded({ extended: true })` does, in any charset. */
export function parseForm(body: Buffer, label: string | undefined, decode: Decode): Record<string, unknown> {
  const [bytes, charset] = toAsciiCompatible(body, label);
  // A form's own line breaks are escaped, so one at its end comes from the file that it was sent from.
  const lineBreak = /\r?\n$/.exec(bytes.subarray(-2).toString('latin1'))?.[0] ?? '';
  const text = bytes.toString('latin1', 0, bytes.length - lineBreak.length);
  if (countPairs(text) > MAX_FIELDS) throw overLimit(MAX_FIELDS, 'fields');
  const announced = text.includes('_charset_=') ? /(?:^|&)_charset_=([\w-]+)/.exec(text)?.[1] : undefined;
  const formCharset = charset ?? announced;
  const isUsual = isUtf8Label(formCharset ?? 'utf-8') && isAscii(bytes);
  try {
    return parseFields(text, (field) => {
      const encoded = field.replaceAll('+', ' ');
      return (isUsual ? decodeNatively(encoded) : undefined) ?? decode(percentDecoded(encoded), formCharset);
    });
  } catch (error) {
    throw (error as Error).name === 'RangeError' ? nestedTooDeep() : error;
  }
}

/** Decodes well-formed UTF-8 quickly. Returns nothing for other bytes, or for a stray `%`. */
function decodeNatively(encoded: string): string | undefined {
  try {
    return decodeURIComponent(encoded);
  } catch {
    return undefined;
  }
}

/**
 * Returns a 415 for a body that is labelled as a form but is not one. It would otherwise parse as one useless field.
 */
export function mislabelledForm(start: string): MisreadError | undefined {
  const kinds = {
    JSON: /^\s*(\{|\[\s*([{["]|[^=]*\]\s*$))/,
    XML: /^\s*</,
    multipart: /^--\S+\r?\n/,
    'binary or in UTF-16': /\0/,
  };
  const kind = Object.entries(kinds).find(([, pattern]) => pattern.test(start))?.[0];
  if (!kind) return undefined;
  const message = `The request body is ${kind}, but its content type is ${FORM}. Set the Content-Type header.`;
  return new MisreadError(415, message, { code: 'E_UNREADABLE_BODY' });
}

/** Returns a 415 for JSON with another content type, which is how `fetch` sends a string. */
export function unlabelledJson(body: Buffer, type = 'missing'): MisreadError | undefined {
  if (!/^\s*\{\s*"/.test(body.toString('latin1', 0, 200))) return undefined;
  const message = `The request body is JSON, but its content type is ${type.slice(0, 60)}. Set the Content-Type header.`;
  return new MisreadError(415, message, { code: 'E_UNREADABLE_BODY' });
}

function nestedTooDeep(): Error {
  return malformed(`it nests deeper than ${MAX_DEPTH} levels.`);
}
