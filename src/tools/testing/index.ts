export { compareRoutes } from './compare-routes';
export { createTestApp, type TestAppOptions } from './create-test-app';
export type { ComparedRequest, CompareOptions, Comparison, Difference, UnprovenRoute } from '../compare/types';
