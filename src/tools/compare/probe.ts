import type { Request } from 'express';
import type { Action } from '../../controller/action';
import type { CompiledApp, Match } from '../../dispatch/compiled-app';
import type { Endpoint } from '../../dispatch/endpoint';
import type { ToolHook } from '../../dispatch/tool-hook';
import type { PikoResponse } from '../../http/response';

/** An Express route on which a request has reached `piko.action()`. */
export interface ReachedRoute {
  readonly route: { path: string | RegExp | (string | RegExp)[] } | undefined;
  readonly baseUrl: string;
  readonly handler: string;
  readonly hasOld: boolean;
}

/** Goes with one send of a comparison. It switches the new code on or off, and records how far the request got. */
export class CompareProbe implements ToolHook {
  /** The last of the layer's own routes that has taken the request. */
  route: { compiled: CompiledApp; match: Match; baseUrl: string } | undefined;
  /** Set in place of `route`, if the last to take the request was `piko.action()`. */
  hostRoute: ReachedRoute | undefined;
  action: 'called' | 'declined' | 'failed' | undefined;

  constructor(readonly isOn: boolean) {}

  onRoute(compiled: CompiledApp, match: Match, baseUrl: string): void {
    this.route = { compiled, match, baseUrl };
    this.hostRoute = this.action = undefined;
  }

  onHostRoute({ route, baseUrl }: Request, endpoint: Endpoint, hasOld: boolean): void {
    this.hostRoute = { route: route as ReachedRoute['route'], baseUrl, handler: (endpoint as Action).handler, hasOld };
    this.route = this.action = undefined;
  }

  onAction(response: Promise<PikoResponse>): void {
    // Recorded now, since an action that writes to `res` may answer long before it returns.
    this.action = 'called';
    response.then(
      ({ unhandled }) => (this.action = unhandled ? 'declined' : 'called'),
      () => (this.action = 'failed'),
    );
  }
}
