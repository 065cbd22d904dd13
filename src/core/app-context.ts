import { AsyncLocalStorage } from 'node:async_hooks';
import type { Request } from 'express';
import { ByClass } from './by-class';
import type { Container } from './container';
import { toError } from './errors';
import { attempt } from './maybe-promise';
import { currentScope, type RequestLocal, type RequestScope } from './scope';

/** What the lower layers may know of an application. */
export interface AppContext {
  readonly aliases: Map<string, string>;
  readonly components: Container;
  readonly language: RequestLocal<string>;
  readonly bodyLimits: { body: number; upload: number; files: number };
  readonly onError: ((error: Error, req?: Request) => unknown) | undefined;
  /** Run when `fromExpress` middleware has passed a request on: it may have signed someone in. */
  readonly afterExpress: ScopeHook[];
  /** Run when `toExpress` middleware passes a request on to the host. */
  readonly beforeHost: ScopeHook[];
}

type ScopeHook = (scope: RequestScope) => Promise<void> | void;

/**
 * Marks the library's own shared classes. Their instances are made at boot, and what a request adds to one ends with
 * that request.
 */
export const builtIn = new ByClass(false);

let constructing: AppContext | undefined;
let newest: AppContext | undefined;
let applicationCount = 0;

export function registerApp(app: AppContext): void {
  newest = app;
  applicationCount++;
}

/** Resets the count of applications, so that `soleApp()` returns the next one that is made. */
export function forgetApps(): void {
  applicationCount = 0;
}

export function newestApp(): AppContext | undefined {
  return newest;
}

/** The process's application, if exactly one has been made. */
export function soleApp(): AppContext | undefined {
  return applicationCount === 1 ? newest : undefined;
}

/** The application that is building an object, serving a request or booting. */
export function currentApp(): AppContext | undefined {
  return constructing ?? currentScope()?.app ?? booting.getStore();
}

/** Makes `app` the current application for a synchronous `task`. */
export function withApp<T>(app: AppContext | undefined, task: () => T): T {
  const outer = constructing;
  constructing = app;
  try {
    return task();
  } finally {
    constructing = outer;
  }
}

const booting = new AsyncLocalStorage<AppContext>();
let bootTasks = 0;

/** Makes `app` the current application for an asynchronous step of its boot. */
export async function whileBooting<T>(app: AppContext, task: () => T): Promise<Awaited<T>> {
  bootTasks++;
  try {
    return await booting.run(app, task);
  } finally {
    // The storage is disabled after the boot, because an enabled one slows every promise in the process, including the
    // host's.
    if (--bootTasks === 0) booting.disable();
  }
}

/** Reports an error that the host's error handlers will never see. */
export function reportError(
  error: unknown,
  scope: Pick<RequestScope, 'app' | 'req'> | undefined = currentScope(),
): void {
  const { onError = logError } = scope?.app ?? currentApp() ?? {};
  void attempt(() => onError(toError(error), scope?.req), logError);
}

function logError(error: unknown): void {
  // Nothing is logged in tests, as in Express.
  if (process.env.NODE_ENV !== 'test') console.error(error);
}
