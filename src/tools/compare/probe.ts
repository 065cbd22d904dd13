import type { CompiledApp, Match } from '../../dispatch/compiled-app';
import type { ToolHook } from '../../dispatch/tool-hook';
import type { PikoResponse } from '../../http/response';

/** Goes with one send of a comparison. It switches the new code on or off, and records how far the request got. */
export class CompareProbe implements ToolHook {
  /** The last of the layer's own routes that has taken the request. */
  route: { compiled: CompiledApp; match: Match; baseUrl: string } | undefined;
  action: 'called' | 'declined' | 'failed' | undefined;

  constructor(readonly isOn: boolean) {}

  onRoute(compiled: CompiledApp, match: Match, baseUrl: string): void {
    this.route = { compiled, match, baseUrl };
    this.action = undefined;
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
