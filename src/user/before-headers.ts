import onHeaders from 'on-headers';
import { reportError } from '../core/app-context';
import type { RequestScope } from '../core/scope';

/**
 * Runs `task` just before the headers are sent. Its error is reported and not thrown, because the headers may be
 * written from a timer or a stream's event, where nothing would catch it.
 */
export function beforeHeaders(scope: RequestScope, task: () => void): void {
  onHeaders(scope.res, () => {
    try {
      task();
    } catch (error) {
      reportError(error, scope);
    }
  });
}
