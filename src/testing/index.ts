export { compareRoutes } from './compare-routes';
export type { ComparedRequest, CompareOptions, Comparison, Difference, UnprovenRoute } from './types';
