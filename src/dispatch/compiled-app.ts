import type { Request } from 'express';
import type { AppContext } from '../core/app-context';
import type { PikoRequest } from '../http/request';
import type { Answer } from '../http/response';
import type { FileBody } from '../http/response-body';
import type { RouteMatch } from '../router/route-table';
import type { ErrorHandler, Processor, Recover, Step } from './pipeline';

/** All that serving needs from an application. It is read anew for each request, so what is added later counts. */
export interface CompiledApp {
  readonly context: AppContext;
  readonly when: ((req: Request) => boolean) | undefined;
  readonly piped: readonly Processor[];
  match(path: string, method: string, req?: Request): Match | FileBody | undefined;
  /** Where `User` loads the identity, and afterwards saves the session. */
  readonly aroundActions: readonly AroundAction[];
  errorHandler(): ErrorHandler | undefined;
}

export interface Match {
  readonly endpoint: Endpoint;
  /** Absent when the path spells the action's own name. */
  readonly route: RouteMatch | undefined;
  /** What `req.route.path` and tracers call it. */
  readonly pattern: string;
}

/** An action, or a handler of a `FastApplication`. */
export interface Endpoint {
  /** The request's `module`, `controller` and `action` attributes. */
  readonly ids: Readonly<Record<string, string>>;
  readonly enableSession: boolean;
  readonly filters: readonly Processor[];
  call(request: PikoRequest): Answer;
  /** Present when it answers errors by itself, as a REST controller does. */
  readonly recover?: Recover | undefined;
}

export type AroundAction = (request: PikoRequest, next: Step, endpoint: Endpoint) => Answer;
