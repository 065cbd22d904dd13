import { createHash, createHmac } from 'node:crypto';
import { checkOptions, invalidOption, PikoError } from '../core/errors';
import { HttpException } from '../http/exception';
import { encodeSegment } from '../http/uri';

export const SIGNATURE_HEADER = 'X-Signature';
/**
 * The deepest nesting of signed data. The host's parser may have no limit, and deeper data could overflow the stack.
 */
const MAX_DEPTH = 500;

/** The request to sign. */
export interface SignRequestOptions {
  /** The key that the server's `HttpSignAuth` has. */
  privateKey: string;
  /** The HTTP method. */
  method: string;
  /** A whole URL, or the path with its query as it will be sent. */
  url: string;
  /** The exact bytes that will be sent. */
  body?: string | Uint8Array | undefined;
}

/**
 * The client's half of `HttpSignAuth`: the headers that sign a request.
 *
 * @example fetch(url, { method: 'POST', body, headers: signRequest({ privateKey, method: 'POST', url, body }) })
 */
export function signRequest(options: SignRequestOptions): Record<string, string> {
  checkOptions('signRequest()', options, ['privateKey', 'method', 'url', 'body']);
  const { privateKey, method, url, body = '' } = options;
  checkKey(privateKey, 'signRequest()');
  if (typeof body !== 'string' && !ArrayBuffer.isView(body))
    throw invalidOption('"body" of signRequest()', 'the string or Buffer that will be sent', body);
  const whole = URL.canParse(url) ? new URL(url) : undefined;
  const target = whole ? whole.pathname + whole.search : url.replace(/[^!-~]+/g, encodeSegment);
  const time = String(Math.floor(Date.now() / 1000));
  return { [SIGNATURE_HEADER]: `t=${time},v1=${hmacSignature(privateKey, time, method, target, sha256(body))}` };
}

/** Checks a `privateKey` option. The error does not show the value, since that may be a key. */
export function checkKey(privateKey: unknown, owner: string): void {
  if (typeof privateKey === 'string' && privateKey !== '') return;
  throw new PikoError('E_INVALID_OPTION', `"privateKey" of ${owner} must be a string that is not empty.`);
}

export function sha256(bytes: string | Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}

export function hmacSignature(key: string, time: string, method: string, target: string, bodyHash: string): string {
  return createHmac('sha256', key).update([time, method.toUpperCase(), target, bodyHash].join('\n')).digest('hex');
}

/**
 * The spellings under which a client may have signed the target that it sent. Clients differ in whether they escape
 * a few characters, which mean the same either way, and in whether they send a `?` with nothing after it.
 */
export function targetVariants(target: string): string[] {
  const [, path = '', query = ''] = /^(?:\w+:\/\/[^/?]*)?([^?]*)\??(.*)$/s.exec(target)!;
  const escape = (text: string, characters: RegExp): string => text.replace(characters, encodeSegment);
  const unescape = (text: string, escapes: RegExp): string => text.replace(escapes, decodeURIComponent);
  const join = (left: string, right: string): string => (right ? `${left}?${right}` : left);
  // A URL escapes `^` in its path on Node 24, and not on Node 20.
  const paths = new Set([path, unescape(path, /%5E/g), escape(path, /\^/g)]);
  const variants = [...paths].flatMap((each) => {
    const escaped = join(escape(each, /["<>`{}]/g), escape(query, /["'<>]/g));
    const plain = join(unescape(each, /%(22|3C|3E|60|7B|7D)/g), unescape(query, /%(22|27|3C|3E)/g));
    return [escaped, plain, query ? plain : `${plain}?`];
  });
  return [...new Set([target, ...variants])];
}

/** Gives the text that a name sorts by. `nested` names are keys of a list or an object. */
type Order = (name: string, nested: boolean) => string;

const AS_TEXT: Order = (name) => name;
/** Sorts names as the client's data was before it wrote brackets: `ids[2]` before `ids[10]`, and both before `ids2`. */
const AS_DATA: Order = (name, nested) =>
  name
    .split(/\]?\[|\]$/)
    .map((key, depth) => ((nested || depth > 0) && /^\d+$/.test(key) ? key.padStart(20, '0') : key))
    .join('\0');

/** The signatures that fit these parameters: a client may sort its data, or the names that it has written for it. */
export function md5Signatures(key: string, sources: readonly object[], signParam: string): string[] {
  return [AS_TEXT, AS_DATA].map((order) => {
    // A name that two sources give different values has both signed, so that neither can be changed.
    const byName = new Map<string, Set<string>>();
    for (const [name, value] of sources.flatMap((source) => Object.entries(source))) {
      if (name !== signParam) byName.set(name, (byName.get(name) ?? new Set<string>()).add(flatten(value, order)));
    }
    const values = sorted([...byName.keys()], order, false).flatMap((name) => [...byName.get(name)!]);
    return createHash('md5')
      .update(key + values.join())
      .digest('hex');
  });
}

function sorted(names: string[], order: Order, nested: boolean): string[] {
  return names
    .map((name) => ({ name, rank: order(name, nested) }))
    .sort((one, other) => Number(one.rank > other.rank) - Number(one.rank < other.rank))
    .map(({ name }) => name);
}

/**
 * Writes a value as the text to sign. Scalars are written as PHP writes them, which is what the scheme's clients do.
 */
function flatten(value: unknown, order: Order, depth = 0): string {
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  if (typeof value !== 'object' || value === null) return value ? '1' : '';
  if (depth > MAX_DEPTH)
    throw new HttpException(400, `The body nests deeper than ${MAX_DEPTH} levels.`, { code: 'E_MALFORMED_BODY' });
  const items: unknown[] = Array.isArray(value)
    ? value
    : sorted(Object.keys(value), order, true).map((name): unknown => Reflect.get(value, name));
  return items.map((item) => flatten(item, order, depth + 1)).join();
}
