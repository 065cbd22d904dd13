import { createHash, createHmac } from 'node:crypto';
import { checkOptions, invalidOption, PikoError } from '../core/errors';

export const SIGNATURE_HEADER = 'X-Signature';

/** The request to sign. */
export interface SignRequestOptions {
  /** The key that the server's `HttpSignAuth` has. */
  privateKey: string;
  /** The HTTP method. */
  method: string;
  /** A whole URL, or the path with its query exactly as it will be sent. */
  url: string;
  /** The exact bytes that will be sent. */
  body?: string | Buffer;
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
  const target = whole ? whole.pathname + whole.search : url;
  const time = String(Math.floor(Date.now() / 1000));
  return { [SIGNATURE_HEADER]: `t=${time},v1=${hmacSignature(privateKey, time, method, target, sha256(body))}` };
}

/** The value stays out of the message, since it may be a key. */
export function checkKey(privateKey: unknown, owner: string): void {
  if (typeof privateKey === 'string' && privateKey !== '') return;
  throw new PikoError('E_INVALID_OPTION', `"privateKey" of ${owner} must be a string that is not empty.`);
}

export function sha256(bytes: string | Buffer): string {
  return createHash('sha256').update(bytes).digest('hex');
}

export function hmacSignature(key: string, time: string, method: string, target: string, bodyHash: string): string {
  return createHmac('sha256', key).update([time, method.toUpperCase(), target, bodyHash].join('\n')).digest('hex');
}

/** A name that two sources give different values has both signed, so that neither can be changed. */
export function md5Signature(key: string, sources: readonly object[], signParam: string): string {
  const byName = new Map<string, Set<string>>();
  for (const [name, value] of sources.flatMap((source) => Object.entries(source))) {
    if (name !== signParam) byName.set(name, (byName.get(name) ?? new Set<string>()).add(flatten(value)));
  }
  const values = [...byName.keys()].sort().flatMap((name) => [...byName.get(name)!]);
  return createHash('md5')
    .update(key + values.join())
    .digest('hex');
}

/** Scalars are written as PHP writes them, which is what the scheme's clients do. */
function flatten(value: unknown): string {
  if (Array.isArray(value)) return value.map(flatten).join();
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  if (typeof value !== 'object' || value === null) return value ? '1' : '';
  return Object.keys(value)
    .sort()
    .map((name) => flatten(Reflect.get(value, name)))
    .join();
}
