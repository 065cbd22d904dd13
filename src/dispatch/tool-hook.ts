import type { Request } from 'express';
import type { PikoResponse } from '../http/response';
import type { CompiledApp, Match } from './compiled-app';
import type { Endpoint } from './endpoint';

/**
 * All that the test tools can change or observe in a request. A tool puts it in the request's state from inside the
 * process, so a client cannot set it.
 */
export interface ToolHook {
  /** Overrules every `when`: true runs the new code, and false runs the old. */
  isOn?: boolean;
  /** Called when one of the layer's own routes has taken the request. */
  onRoute?(app: CompiledApp, match: Match, baseUrl: Request['baseUrl']): void;
  /** Called when a handler from `piko.action()` has taken the request, and is not going to run `old`. */
  onHostRoute?(req: Request, endpoint: Endpoint, hasOld: boolean): void;
  /** Called when an action has been started. */
  onAction?(response: Promise<PikoResponse>): void;
  /** Keeps one test app's rate limits apart from another's, since a filter is static and serves both. */
  appId?: string;
  /** The account that the request is signed in as. */
  login?: { readonly identity: object; readonly id: unknown } | undefined;
}
