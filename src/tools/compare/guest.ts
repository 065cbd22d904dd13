import { unescape } from 'node:querystring';
import type { Outgoing } from './request';
import { isSecret } from './secrets';

type Target = Pick<Outgoing, 'url' | 'headers'>;

const holdsToken = (pair: string): boolean => isSecret(unescape(pair.split('=')[0]!));
const pairsOf = (url: string): string[] => /\?(.*)/s.exec(url)?.[1]!.split('&') ?? [];

/** Whether a header or a query parameter is named like a cookie, a key or a token. */
export function hasCredentials({ url, headers }: Target): boolean {
  return Object.keys(headers).some(isSecret) || pairsOf(url).some(holdsToken);
}

/** Returns the request without the headers and query parameters that are named like credentials. */
export function asGuest(request: Outgoing): Outgoing {
  const pairs = pairsOf(request.url).filter((pair) => !holdsToken(pair));
  const headers = Object.fromEntries(Object.entries(request.headers).filter(([name]) => !isSecret(name)));
  return { ...request, url: request.url.split('?')[0]! + (pairs.length > 0 ? `?${pairs.join('&')}` : ''), headers };
}
