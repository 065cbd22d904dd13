import { didYouMean, invalidOption, PikoError } from './errors';
import { synchronous } from './maybe-promise';
import type { Class } from './types';

/** A class, the arguments for its constructor, and values for its fields. */
export interface ObjectDefinition<T = object> {
  class: Class<T>;
  construct?: readonly unknown[] | undefined;
  /** Values for fields, for names that this definition uses itself. Other fields can be set directly. */
  properties?: Record<string, unknown> | undefined;
  [field: string]: unknown;
}

export function createObject<T extends object>(
  definition: Class<T> | ObjectDefinition<T>,
  beforeInit?: (object: T) => void,
): T {
  const object = typeof definition === 'function' ? new definition() : fromDefinition(definition);
  beforeInit?.(object);
  return initialise(object);
}

function fromDefinition<T extends object>(definition: ObjectDefinition<T>): T {
  const { class: type, construct = [], properties, ...options } = definition;
  if (typeof type !== 'function') throw invalidOption('"class"', 'a class', type);
  if (!Array.isArray(construct)) throw invalidOption(`"construct" of ${type.name}`, 'a list of arguments', construct);
  return configureObject(new type(...(construct as never[])), { ...properties, ...options });
}

function initialise<T extends object>(object: T): T {
  const { init } = object as { init?: unknown };
  if (typeof init === 'function') {
    synchronous(init.call(object), `${object.constructor.name}.init() is async. Await in a module's bootstrap().`);
  }
  return object;
}

export function configureObject<T extends object>(target: T, options: Record<string, unknown>): T {
  for (const [name, value] of Object.entries(options)) {
    if (!(name in target) || name in Object.prototype) {
      const hint = didYouMean(name, settableNames(target)) || ' Declare it as a field.';
      throw new PikoError('E_UNKNOWN_OPTION', `${target.constructor.name} has no option "${name}".${hint}`);
    }
    // An unset environment variable should leave the default in place.
    if (value !== undefined) (target as Record<string, unknown>)[name] = value;
  }
  return target;
}

function settableNames(target: object): string[] {
  const names = Object.keys(target);
  for (let owner: unknown = target; owner; owner = Object.getPrototypeOf(owner)) {
    for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      if ('set' in descriptor && descriptor.set !== undefined && name !== '__proto__') names.push(name);
    }
  }
  return names;
}
