import type { Identity, IdentityId } from './identity';

/** What an app of `createTestApp` says of each of its requests. */
export interface TestRequest {
  /** Keeps the counts of one app from another's, since a filter is static and serves both. */
  readonly appId: string;
  readonly login: { readonly identity: Identity; readonly id: IdentityId } | undefined;
}

/** By the request object, so that nothing which a client sends can make an entry. */
export const testRequests = new WeakMap<object, TestRequest>();
