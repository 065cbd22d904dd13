import { andThen, attempt } from '../core/maybe-promise';
import { scopeOf, type PikoRequest } from '../http/request';
import type { Answer } from '../http/response';
import type { Endpoint, Match, CompiledApp } from './compiled-app';

/** One send of `compareRoutes`: it switches every layer on or off, and learns how far the request got. */
export interface Trial {
  readonly isOn: boolean;
  /** The last route that has taken the request. */
  claim?: { compiled: CompiledApp; match: Match; baseUrl: string };
  action?: 'called' | 'declined' | 'failed';
}

/** By the request object, so that nothing which a client sends can make an entry. */
export const trials = new WeakMap<object, Trial>();

export function noteClaim(compiled: CompiledApp, match: Match, request: PikoRequest): void {
  const { req, baseUrl } = scopeOf(request);
  const trial = trials.get(req);
  if (trial) Object.assign(trial, { claim: { compiled, match, baseUrl }, action: undefined });
}

export function callAndNote(endpoint: Endpoint, request: PikoRequest): Answer {
  const trial = trials.get(scopeOf(request).req);
  if (!trial) return endpoint.call(request);
  // Now, since an action that writes to `res` may have answered long before it returns.
  trial.action = 'called';
  const call = (): Answer =>
    andThen(endpoint.call(request), (response) => {
      trial.action = response.unhandled ? 'declined' : 'called';
      return response;
    });
  return attempt(call, (error) => {
    trial.action = 'failed';
    throw error;
  });
}
