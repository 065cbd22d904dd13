import type { Request, RequestHandler } from 'express';
import { checkOptions, invalidOption, PikoError } from '../core/errors';
import { actionHandler } from '../dispatch/action-handler';
import { parseRoute, trimSlashes } from '../router/pattern';
import type { Boot } from './boot';

/** The options of `piko.action()`. */
export interface ActionOptions<Old = RequestHandler> {
  /** The function that the action replaces. It runs instead when this `when` or the application's says no. */
  old?: Old;
  /** Whether the action serves a request. It needs `old`, and must be synchronous. */
  when?: ((req: Request) => boolean) | undefined;
  /** The route's whole path, such as `/pets/:id`. `getUrl` needs it to build the action's URL. */
  url?: string | undefined;
}

/** What the tools can read from a handler that `piko.action()` has returned. */
export interface ActionMark {
  readonly boot: Boot;
  readonly handler: string;
  readonly hasOld: boolean;
  readonly hasWhen: boolean;
}

export function actionMarkOf(handler: unknown): ActionMark | undefined {
  return (handler as { pikoAction?: ActionMark } | undefined)?.pikoAction;
}

/** The body of `piko.action()`. */
export function actionFor(boot: Boot, handler: string, options: ActionOptions = {}): RequestHandler {
  if (typeof handler !== 'string')
    throw invalidOption("piko.action()'s handler", 'a name such as "blog/post/view"', handler);
  const source = `piko.action("${handler}")`;
  checkActionOptions(source, options);
  const { old, when, url } = options;
  const route = url === undefined ? undefined : parseRoute(url, handler, 0);
  const serve = boot.handlerFor((app) => {
    const action = app.useOnHostRoute(trimSlashes(handler), route);
    return actionHandler(app.compiled, action, old, when);
  });
  // The mark is an enumerable property with a string key, because OpenTelemetry and express-async-errors wrap each
  // handler, and copy only such properties to the wrapper.
  const pikoAction: ActionMark = { boot, handler: trimSlashes(handler), hasOld: !!old, hasWhen: !!when };
  return Object.assign(serve, { pikoAction });
}

function checkActionOptions(source: string, options: ActionOptions): void {
  if (typeof options !== 'object' || options === null)
    throw invalidOption(`The options of ${source}`, 'an object, such as { old: handler }', options);
  checkOptions(source, options, ['old', 'when', 'url']);
  const { old, when, url } = options;
  // A misspelt import gives undefined, which would switch the action on for everybody.
  if (Object.hasOwn(options, 'old') && (typeof old !== 'function' || old.length > 3))
    throw invalidOption(`"old" of ${source}`, 'a function of (req, res, next)', old);
  if (when !== undefined && typeof when !== 'function') throw invalidOption(`"when" of ${source}`, 'a function', when);
  if (when && !old)
    throw new PikoError('E_INVALID_OPTION', `${source} has "when", but no "old" to run when it says no.`);
  if (url !== undefined && !(typeof url === 'string' && url.startsWith('/')))
    throw invalidOption(`"url" of ${source}`, 'a path such as "/pets/:id"', url);
}
