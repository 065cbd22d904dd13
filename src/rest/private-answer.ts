import type { Response } from 'express';
import type { RequestScope } from '../core/scope';
import { rememberHostState } from '../http/host-state';

/** The headers that CDNs obey in preference to `Cache-Control`. */
const FOR_CDNS = /^(surrogate|(.+-)?cdn-cache)-control$/;

/**
 * Keeps the response out of shared caches. It acts when the headers are written, since any code may set `Cache-Control`
 * until then.
 */
export function keepAnswerPrivate(scope: RequestScope): void {
  const { res } = scope;
  rememberHostState(scope);
  const writeHead = res.writeHead.bind(res) as (...args: unknown[]) => Response;
  res.writeHead = (...args: unknown[]) => {
    if (!res.headersSent) markPrivate(res);
    return writeHead(...args);
  };
}

function markPrivate(res: Response): void {
  for (const name of res.getHeaderNames()) if (FOR_CDNS.test(name)) res.removeHeader(name);
  const directives = String(res.getHeader('Cache-Control') ?? '').match(/[^\s,](?:"[^"]*"|[^,])*/g) ?? [];
  const kept = directives.filter((directive) => !/^(public|private|s-maxage)\b/i.test(directive));
  res.setHeader('Cache-Control', (kept.join() === 'no-store' ? kept : ['private', ...kept]).join(', '));
}
