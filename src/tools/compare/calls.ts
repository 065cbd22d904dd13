import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { ClientRequest } from 'node:http';

/** An HTTP request that the app has made. */
export interface Call {
  readonly method: string;
  readonly host: string;
  /** With its query. */
  readonly path: string;
}

interface FetchRequest {
  readonly method: string;
  readonly origin: string | URL;
  readonly path: string;
}

/**
 * Records the requests that this process makes with `http`, `https` and `fetch`, except for `own`. The returned function
 * stops, and gives them.
 */
export function recordCalls(own: ClientRequest): () => Call[] {
  const calls: Call[] = [];
  const onHttp = (message: unknown): void => {
    const { request } = message as { request: ClientRequest };
    const port = /:\d+$/.exec(String(request.getHeader('host')))?.[0] ?? '';
    if (request !== own) calls.push({ method: request.method, host: request.host + port, path: request.path });
  };
  const onFetch = (message: unknown): void => {
    const { method, origin, path } = (message as { request: FetchRequest }).request;
    calls.push({ method, host: String(origin).replace(/^\w+:\/\/|\/$/g, ''), path });
  };
  subscribe('http.client.request.start', onHttp);
  subscribe('undici:request:create', onFetch);
  return () => {
    unsubscribe('http.client.request.start', onHttp);
    unsubscribe('undici:request:create', onFetch);
    // Calls to different hosts often run side by side, so their order means nothing.
    return calls.sort((a, b) => a.host.localeCompare(b.host));
  };
}
