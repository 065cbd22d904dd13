import { getAlias, setAlias } from './aliases';
import { currentApp } from './app-context';
import { configureObject, createObject, type ObjectDefinition } from './objects';
import type { Class } from './types';

/** Aliases, and objects built from a configuration. */
export const Piko = {
  /**
   * Expands the alias that `path` starts with, or gives `false` when that alias is unknown. It looks in the current
   * application (outside one, in the newest), then among the aliases that were set outside any application.
   *
   * @example Piko.getAlias('@app/modules/site')
   */
  getAlias(path: string): string | false {
    return getAlias(path);
  },

  /** Defines an alias: for the application that is booting or serving, else for the whole process. */
  setAlias(alias: string, path: string): void {
    setAlias(currentApp(), alias, path);
  },

  /** Constructs an object, gives it its options, then calls its `init()`. */
  createObject<T extends object>(definition: Class<T> | ObjectDefinition<T>): T {
    return createObject(definition);
  },

  /** Assigns `options` to fields that `target` declares. Any other name is an error. */
  configureObject<T extends object>(target: T, options: Record<string, unknown>): T {
    return configureObject(target, options);
  },
};
