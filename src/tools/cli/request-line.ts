import { METHODS } from 'node:http';
import encodeUrl from 'encodeurl';

export interface RecordedRequest {
  method: string;
  url: string;
  headers?: Record<string, string>;
  body?: string;
}

const LISTED = /^(?:([a-z-]+)\s+)?(\S+)(?:\s+HTTP\/[\d.]+)?(?:\s+#.*)?$/i;
// The first quoted field, after the time: a later one is the referrer or user agent, which a client writes.
const LOGGED = /^[^"]*\]\s+"([A-Z-]+) ((?:[^\s"\\]|\\.)+)(?: HTTP\/[\d.]+)?"/;

/** The request in a line of a list, or of an access log in the common or combined format. */
export function requestInLine(line: string): RecordedRequest | undefined {
  const logged = LOGGED.exec(line);
  if (logged) return requestTo(logged[1]!, unescapeLog(logged[2]!));
  const listed = LISTED.exec(line);
  return listed ? requestTo(listed[1] ?? 'GET', listed[2]!) : undefined;
}

/** Keeps the path and query of `target`, as they are written: `new URL()` would tidy away a `..` that was sent. */
export function requestTo(method: string, target: string): RecordedRequest | undefined {
  const url = target.replace(/^https?:\/\/[^/?#]*\/?/i, '/').replace(/#.*/s, '');
  const name = method.toUpperCase();
  // U+FFFD stands for bytes in another encoding, so the path is not known.
  if (!METHODS.includes(name) || name === 'CONNECT' || !url.startsWith('/') || url.includes('\uFFFD')) return undefined;
  return { method: name, url: encodeUrl(url) };
}

/** Apache and nginx write a byte as `\xC3`, and Apache a quote as `\"`. */
function unescapeLog(target: string): string {
  return target.replace(/\\x([\da-f]{2})|\\(["\\])/gi, (_all, hex?: string, plain?: string) => plain ?? `%${hex}`);
}
