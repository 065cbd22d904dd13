import type { Response } from 'express';
import type { RequestScope } from '../core/scope';
import { rememberHostState } from '../http/host-state';

/** Shared caches obey these before `Cache-Control`. */
const FOR_CDNS = /^(surrogate|(.+-)?cdn-cache)-control$/;

/** Keeps the answer out of shared caches. It waits for the head, since anyone may set `Cache-Control` until then. */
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
