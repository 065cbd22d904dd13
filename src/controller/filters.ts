import type { Application } from '../app/application';
import { ByClass } from '../core/by-class';
import { describe, PikoError } from '../core/errors';
import type { Processor, RequestHandler } from '../dispatch/pipeline';
import type { PikoRequest } from '../http/request';
import type { PikoResponse } from '../http/response';

/** Which actions a filter applies to: `'login'` on a controller, `'auth/login'` or `'auth/*'` on a module. */
export interface FilterOptions {
  /** Only these. */
  only?: readonly string[] | undefined;
  /** All but these. */
  except?: readonly string[] | undefined;
}

/** A middleware that runs around actions, once a request is owned. */
export interface Filter extends Middleware, FilterOptions {}

/** Filters by name, for `static filters`. `null` removes one that is inherited. */
export type Filters = Readonly<Record<string, Filter | null>>;

/** Tells whether a list names the action that is being compiled. */
export type NamesAction = (list: readonly string[] | undefined) => boolean;

/** What a filter comes to for one action. */
export interface CompiledFilter {
  readonly name: string;
  readonly processor: Processor;
  readonly optional: boolean;
}

interface PerAction {
  lists(filter: Filter): readonly unknown[];
  compile(filter: Filter, names: NamesAction): Processor;
  /** Whether it lets guests in, which a listing must not pass off as guarded. */
  isOptional(filter: Filter, names: NamesAction): boolean;
}

/** Lets a class of filters with more lists than `only` and `except` have them checked, and settled for each action. */
export const perAction = new ByClass<PerAction>({
  lists: () => [],
  compile: (filter) => filter,
  isOptional: () => false,
});

export function appliesTo({ only, except }: FilterOptions, names: NamesAction): boolean {
  // An empty `only` guards everything rather than nothing.
  return (!only?.length || names(only)) && !names(except);
}

/** Answers a request, or hands it on and may change the response on its way back. */
export interface Middleware {
  /** Gives a response of its own, or that of `handler.handle(request)`. */
  process(request: PikoRequest, handler: RequestHandler): PikoResponse | Promise<PikoResponse>;
  /** Called once, at boot. */
  attach?(application: Application): void | Promise<void>;
}

export function checkMiddleware(candidate: unknown, role: string): void {
  if (typeof (candidate as Partial<Middleware> | null | undefined)?.process === 'function') return;
  const problem = `${role} must have a process() method, but is ${describe(candidate)}.`;
  const hint = ' Wrap Express middleware in fromExpress(); create a class with new.';
  throw new PikoError('E_INVALID_MIDDLEWARE', typeof candidate === 'function' ? problem + hint : problem);
}
