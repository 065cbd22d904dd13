import { currentApp, soleApp, withApp, type AppContext } from './app-context';
import { markService } from './container';
import { PikoError } from './errors';
import { configureObject, createObject } from './objects';
import type { AbstractClass, Class } from './types';

/**
 * The application's component of that class or id, as the default of a constructor's parameter. Outside a request
 * or a boot it uses the process's application, if there is only one.
 *
 * @example constructor(private mailer = inject(Mailer)) { super(); }
 */
export function inject<T>(type: AbstractClass<T>): T;
export function inject<T = unknown>(id: string): T;
export function inject(key: string | AbstractClass): unknown {
  if (typeof key === 'function' && provided instanceof key) return provided;
  const app = currentApp() ?? soleApp();
  if (!app) {
    const name = typeof key === 'string' ? `"${key}"` : key.name;
    throw new PikoError(
      'E_NO_APPLICATION',
      `there is no current application to take ${name} from. Pass it by hand, or build the object with create().`,
    );
  }
  if (replacements?.app === app) {
    const id = app.components.idOf(key);
    if (Object.hasOwn(replacements.byId, id)) return markService(replacements.byId[id]);
    // The replacements are switched off here, so that a shared component which is created now does not keep them.
    return withReplacements(undefined, () => app.components.get(key));
  }
  return app.components.get(key);
}

/**
 * What to change in an object that is being built: a list of constructor arguments, or an object whose keys name
 * components to replace or fields to set.
 */
export type Overrides = readonly unknown[] | Record<string, unknown>;

let replacements: { app: AppContext; byId: Record<string, unknown> } | undefined;

export function createInjected<T extends object>(app: AppContext, type: Class<T>, overrides?: Overrides): T {
  if (overrides === undefined) return withApp(app, () => createObject(type));
  if (Array.isArray(overrides)) return withApp(app, () => createObject({ class: type, construct: overrides }));
  const byId = overrides as Record<string, unknown>;
  const setFields = (object: T): void => {
    const fields = Object.entries(byId).filter(([name]) => name in object || !app.components.has(name));
    configureObject(object, Object.fromEntries(fields));
  };
  return withReplacements({ app, byId }, () => withApp(app, () => createObject(type, setFields)));
}

function withReplacements<T>(next: typeof replacements, task: () => T): T {
  const outer = replacements;
  replacements = next;
  try {
    return task();
  } finally {
    replacements = outer;
  }
}

let provided: object | undefined;

/**
 * Makes `value` available to a constructor whose parameters are unknown. The constructor gets it with `inject`, or its
 * base class with `takeProvided`.
 */
export function withProvided<T>(value: object, construct: () => T): T {
  provided = value;
  try {
    return construct();
  } finally {
    provided = undefined;
  }
}

export function takeProvided(): object | undefined {
  const value = provided;
  provided = undefined;
  return value;
}
