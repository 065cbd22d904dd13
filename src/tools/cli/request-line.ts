import { METHODS } from 'node:http';
import { stripVTControlCharacters } from 'node:util';
import encodeUrl from 'encodeurl';

export interface RecordedRequest {
  method: string;
  url: string;
  headers?: Record<string, string>;
  body?: string | Buffer;
}

interface LogRecord {
  req?: { method?: unknown; url?: unknown } | null;
  message?: unknown;
  log?: unknown;
}

const LISTED = /^(?:([a-z-]+)\s+)?(\S+)(?:\s+HTTP\/[\d.]+)?(?:\s+#.*)?$/i;
// The common and combined formats, and AWS load balancers. The request is the first quoted field, after the time or a
// size: a later one is the referrer or user agent, which a client writes. Older versions of morgan leave a quote unescaped.
const QUOTED = /^[^"]*[\]\d]\s+"([A-Z-]+) (?:(\S+) HTTP\/[\d.]+"|((?:[^\s"\\]|\\.)+)"(?!\S))/;
// morgan's dev, short and tiny formats, after any prefix that a process manager has added.
const UNQUOTED =
  /^(?:[^"]*?\s)?([A-Z-]+)\s+(\S+)\s+(?:HTTP\/[\d.]+\s+)?(?:\d{3}|-)\s+(?:[\d.-]+\s+ms\s+-|[\d-]+\s+-\s+[\d.-]+\s+ms)/;

/** The request in a line of a list or of a log. */
export function requestInLine(coloured: string): RecordedRequest | undefined {
  const line = stripVTControlCharacters(coloured).trim();
  const listed = LISTED.exec(line);
  const request = listed && requestTo(listed[1] ?? 'GET', listed[2]!);
  if (request) return request;
  const record = jsonIn(line);
  return record ? requestInRecord(record) : requestInLog(line);
}

function requestInLog(line: string): RecordedRequest | undefined {
  const quoted = QUOTED.exec(line);
  if (quoted) return requestTo(quoted[1]!, unescapeLog(quoted[2] ?? quoted[3]!));
  const unquoted = UNQUOTED.exec(line);
  return unquoted ? requestTo(unquoted[1]!, unescapeLog(unquoted[2]!)) : undefined;
}

/** The request in a JSON line: pino-http's `req`, or a line of morgan that winston or Docker has wrapped. */
function requestInRecord({ req, message, log }: LogRecord): RecordedRequest | undefined {
  if (typeof req?.method === 'string' && typeof req.url === 'string') return requestTo(req.method, req.url);
  const text = message ?? log;
  return typeof text === 'string' ? requestInLog(stripVTControlCharacters(text)) : undefined;
}

/** The JSON object that ends a line. A prefix may stand before it. */
function jsonIn(line: string): LogRecord | undefined {
  const json = /^(?:[^"{]*\s)?(\{.*\})$/s.exec(line)?.[1];
  try {
    return json ? (JSON.parse(json) as LogRecord) : undefined;
  } catch {
    return undefined;
  }
}

/** Keeps the path and query of `target`, as they are written: `new URL()` would tidy away a `..` that was sent. */
export function requestTo(method: string, target: string): RecordedRequest | undefined {
  const url = target.replace(/^https?:\/\/[^/?#]*\/?/i, '/').replace(/#.*/s, '');
  const name = method.toUpperCase();
  // U+FFFD stands for bytes in another encoding, so the path is not known.
  if (!METHODS.includes(name) || name === 'CONNECT' || !url.startsWith('/') || url.includes('\uFFFD')) return undefined;
  return { method: name, url: encodeUrl(url) };
}

/** Apache and nginx write a byte as `\xC3`, and Apache and morgan a quote as `\"`. */
function unescapeLog(target: string): string {
  return target.replace(/\\x([\da-f]{2})|\\(["\\])/gi, (_all, hex?: string, plain?: string) => plain ?? `%${hex}`);
}
