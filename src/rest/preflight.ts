import type { PikoRequest } from '../http/request';
import { PikoResponse } from '../http/response';

export const NO_CONTENT = new PikoResponse('', { status: 204 });

/**
 * Whether a request is a CORS preflight. A browser sends it with no credentials and anyone can send one, so it must
 * never reach an action.
 */
export function isPreflight(request: PikoRequest): boolean {
  return request.getMethod() === 'OPTIONS' && request.hasHeader('Access-Control-Request-Method');
}
