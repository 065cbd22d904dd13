import { scopeOf, type PikoRequest } from '../http/request';

/** The names of query parameters that hold credentials. Filters add theirs when they are configured. */
export const secretParams = new Set(['access-token', 'access_token']);

/** The request's query without its credentials, fit to repeat in a link. */
export function publicQuery(request: PikoRequest): URLSearchParams {
  // The token is also removed by its value, because a custom `AuthMethod` may have read it from any parameter.
  const token = scopeOf(request).accessToken;
  const query = new URLSearchParams(request.getUri().getQuery());
  const isSecret = (name: string): boolean => secretParams.has(name) || secretParams.has(name.replace(/\[.*/s, ''));
  return new URLSearchParams([...query].filter(([name, value]) => !isSecret(name) && value !== token));
}
