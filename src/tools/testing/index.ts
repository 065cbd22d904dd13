export { compareRoutes } from './compare-routes';
export { createTestApp, type TestAppOptions } from './create-test-app';
export type {
  ComparedRequest,
  ComparedUser,
  CompareOptions,
  Comparison,
  Difference,
  OutgoingCall,
  UnprovenRoute,
} from '../compare/types';
