import type { Express } from 'express';
import { checkOptions, PikoError } from '../../core/errors';
import { compare } from '../compare/compare';
import { COMPARE_OPTIONS } from '../compare/options';
import { readRequest } from '../compare/request';
import type { CompareOptions, Comparison } from '../compare/types';

/**
 * Shows whether moved routes answer as the old ones do. It serves the app on loopback, and sends each request with
 * every layer switched off, then on, then off again.
 *
 * @example const { differences, unproven } = await compareRoutes(app, { requests: ['/recipes?page=2'] });
 */
export async function compareRoutes(app: Express, options: CompareOptions = {}): Promise<Comparison> {
  if (typeof options !== 'object' || !options)
    throw new PikoError('E_INVALID_OPTION', 'The options must be an object.');
  checkOptions('compareRoutes()', options, COMPARE_OPTIONS);
  const { requests = [] } = options;
  if (!Array.isArray(requests)) throw new PikoError('E_INVALID_OPTION', '"requests" must be a list.');
  // A mistake in the last request must not show only after the first has written.
  requests.forEach(readRequest);
  const { routes: _routes, differences, ...result } = await compare(app, options);
  return { ...result, differences: differences.map(({ route: _route, ...difference }) => difference) };
}
