export { ActiveController } from './active-controller';
export { AuthMethod, type AuthMethodOptions } from './auth-method';
export { CompositeAuth, type CompositeAuthOptions } from './composite-auth';
export { ValidationException } from './errors';
export { RateLimiter, type RateLimiterOptions } from './rate-limiter';
export type { Resource, ResourceClass } from './resource';
export { RestController } from './rest-controller';
export { restRoutes, type RestRoutesOptions } from './routes';
export { HttpSignAuth, type HttpSignAuthOptions } from './sign-auth';
export { signRequest, type SignRequestOptions } from './signatures';
export {
  HttpBasicAuth,
  HttpBearerAuth,
  QueryParamAuth,
  type HttpBasicAuthOptions,
  type QueryParamAuthOptions,
} from './token-auth';
