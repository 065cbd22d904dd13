import type { Request } from 'express';
import type { AppContext } from '../core/app-context';
import type { FileBody } from '../http/response-body';
import type { RouteMatch } from '../router/route-table';
import type { Endpoint } from './endpoint';
import type { ErrorHandler, PipedMiddleware } from './pipeline';

/** What serving a request needs from an application. `boot/engine.ts` makes it. */
export interface CompiledApp {
  readonly context: AppContext;
  /** The `when` option: whether the new code may serve a request. */
  readonly when: ((req: Request) => boolean) | undefined;
  readonly piped: PipedMiddleware;
  /** Finds the endpoint or the asset file for a path below the mount. */
  match(path: string, method: string, req?: Request): Match | FileBody | undefined;
  errorHandler(): ErrorHandler | undefined;
}

/** Where a path leads, among the layer's own routes. */
export interface Match {
  readonly endpoint: Endpoint;
  /** Absent for an implicit path, which spells the action's own name. */
  readonly route: RouteMatch | undefined;
  /** The route's path with its placeholders, for `req.route.path` and for tracers. */
  readonly pattern: string;
}
