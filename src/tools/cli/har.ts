import { pipeline, Readable } from 'node:stream';
import { parser } from 'stream-json';
import { pick } from 'stream-json/filters/Pick';
import { streamValues } from 'stream-json/streamers/StreamValues';
import { addHeader } from './header-list';
import { requestTo, type RecordedRequest } from './request-line';

interface HarRequest {
  method?: unknown;
  url?: unknown;
  headers?: unknown;
  postData?: { mimeType?: unknown; text?: unknown; params?: unknown } | null;
}

// The headers that are not replayed. They name the recorded host or connection, or would make the answer a 304 or a
// partial one.
const NOT_REPLAYED =
  /^(host|origin|referer|forwarded|x-forwarded-.*|proxy-.*|connection|keep-alive|upgrade|te|expect|transfer-encoding|content-(length|encoding)|accept-encoding|range|if-(none-match|modified-since|range))$/i;

/** One item for each entry of a HAR export: nothing for one that is not HTTP, such as a `data:` URL. */
export async function* requestsInHar(text: AsyncIterable<string>): AsyncGenerator<RecordedRequest | undefined> {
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

function requestIn({ method, url, headers: recorded, postData }: HarRequest): RecordedRequest | undefined {
  const request = typeof method === 'string' && typeof url === 'string' ? requestTo(method, url) : undefined;
  if (!request) return undefined;
  const headers = new Map<string, string>();
  for (const [name, value] of pairsIn(recorded)) if (!NOT_REPLAYED.test(name)) addHeader(headers, name, value);
  const { text, params, mimeType } = postData ?? {};
  const body = typeof text === 'string' && text ? text : new URLSearchParams(pairsIn(params)).toString();
  if (body && !headers.has('content-type') && typeof mimeType === 'string')
    addHeader(headers, 'content-type', mimeType);
  return { ...request, headers: Object.fromEntries(headers), ...(body && { body }) };
}

function pairsIn(list: unknown): [name: string, value: string][] {
  if (!Array.isArray(list)) return [];
  return (list as ({ name?: unknown; value?: unknown } | null)[]).flatMap((pair) =>
    typeof pair?.name === 'string' && typeof pair.value === 'string' ? [[pair.name, pair.value]] : [],
  );
}
