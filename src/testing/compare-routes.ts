import type { Express } from 'express';
import { checkOptions, invalidOption } from '../core/errors';
import { isPlainObject } from '../core/types';
import { compare } from './compare';
import { readRequest } from './request';
import type { CompareOptions, Comparison } from './types';

/**
 * Shows whether moved routes answer as the old ones do. It serves the app on loopback, and sends each request with
 * every layer switched off, then on, then off again.
 *
 * @example const { differences, unproven } = await compareRoutes(app, { requests: ['/recipes?page=2'] });
 */
export async function compareRoutes(app: Express, options: CompareOptions = {}): Promise<Comparison> {
  if (!isPlainObject(options as unknown)) throw invalidOption("compareRoutes()'s options", 'an object', typeof options);
  checkOptions('compareRoutes()', options, ['requests', 'headers', 'writes', 'reset', 'ignore']);
  const { requests = [] } = options;
  if (!Array.isArray(requests)) throw invalidOption('The type of "requests"', 'a list', typeof requests);
  // A mistake in the last request must not show only after the first has written.
  requests.forEach(readRequest);
  const { same, differences, unproven } = await compare(app, options);
  return { same, differences: differences.map(({ route: _route, ...difference }) => difference), unproven };
}
