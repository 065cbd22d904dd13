import onHeaders from 'on-headers';
import { reportError } from '../core/app-context';
import { attempt } from '../core/maybe-promise';
import type { RequestScope } from '../core/scope';

/** The headers may be written from a timer or a stream's event, where nobody would catch a throw. */
export function beforeHeaders(scope: RequestScope, task: () => void): void {
  onHeaders(scope.res, () => void attempt(task, (error) => reportError(error, scope)));
}
