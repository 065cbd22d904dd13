import { pipeline, Readable } from 'node:stream';
import { parser } from 'stream-json';
import { pick } from 'stream-json/filters/Pick';
import { streamValues } from 'stream-json/streamers/StreamValues';
import { bodyOf, type PostData } from './har-body';
import { addHeader } from './header-list';
import { requestTo, type RecordedRequest } from './request-line';

interface HarRequest {
  method?: unknown;
  url?: unknown;
  headers?: unknown;
  cookies?: unknown;
  bodySize?: unknown;
  postData?: PostData | null;
}

/** `undefined` for an entry that is not HTTP, such as a `data:` URL. `no body` when the export has left its body out. */
type HarItem = RecordedRequest | 'no body' | undefined;

// The headers that are not replayed. They name the recorded host or connection, or would make the answer a 304 or a
// partial one.
const NOT_REPLAYED =
  /^(host|forwarded|x-forwarded-.*|proxy-.*|connection|keep-alive|upgrade|te|expect|transfer-encoding|content-(length|encoding)|accept-encoding|range|if-(none-match|modified-since|range))$/i;

/** One item for each entry of a HAR export. */
export async function* requestsInHar(text: AsyncIterable<string>): AsyncGenerator<HarItem> {
  const requests = pipeline(
    Readable.from(text),
    // The recorded answers are most of the file, and are dropped as they pass.
    parser({ streamValues: false }),
    pick({ filter: /^log\.entries\.\d+\.request$/ }),
    streamValues(),
    () => {},
  );
  for await (const { value } of requests as AsyncIterable<{ value: HarRequest | null }>) yield requestIn(value ?? {});
}

function requestIn(entry: HarRequest): HarItem {
  const { method, url, postData } = entry;
  const request = typeof method === 'string' && typeof url === 'string' ? requestTo(method, url) : undefined;
  if (!request) return undefined;
  const recorded = pairsIn(entry.headers);
  const headers = new Map<string, string>();
  for (const [name, value] of recorded) if (!NOT_REPLAYED.test(name)) addHeader(headers, name, value);
  if (!headers.has('cookie'))
    for (const [name, value] of pairsIn(entry.cookies)) addHeader(headers, 'cookie', `${name}=${value}`);
  // The replay has another Host, so its Origin would look foreign. Browsers leave this header out over plain HTTP.
  if (headers.has('origin') && !headers.has('sec-fetch-site') && String(url).startsWith(`${headers.get('origin')}/`))
    headers.set('sec-fetch-site', 'same-origin');

  const type = headers.get('content-type') ?? (typeof postData?.mimeType === 'string' ? postData.mimeType : '');
  const length = recorded.find(([name]) => name.toLowerCase() === 'content-length')?.[1];
  const body = bodyOf(postData ?? {}, type, Number(length ?? entry.bodySize));
  if (body === 'missing') return 'no body';
  if (body?.type) {
    headers.delete('content-type');
    addHeader(headers, 'content-type', body.type);
  }
  return { ...request, headers: Object.fromEntries(headers), ...(body && { body: body.content }) };
}

function pairsIn(list: unknown): [name: string, value: string][] {
  if (!Array.isArray(list)) return [];
  return (list as ({ name?: unknown; value?: unknown } | null)[]).flatMap((pair) =>
    typeof pair?.name === 'string' && typeof pair.value === 'string' ? [[pair.name, pair.value]] : [],
  );
}
