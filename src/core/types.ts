/** A class that can be instantiated. */
export type Class<T = object> = new (...args: never[]) => T;

/** A class, abstract or not. */
export type AbstractClass<T = object> = abstract new (...args: never[]) => T;

/** Fields as options: each may be left out or be `undefined`, as an unset environment variable is. */
export type Options<Fields> = { [Name in keyof Fields]?: Fields[Name] | undefined };

/**
 * Whether a value is a class and not a factory. Only a class has a read-only `prototype`, so its source need not be
 * read.
 */
export function isClass(value: unknown): value is Class {
  return typeof value === 'function' && Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false;
}

export function isSubclass<T>(value: unknown, base: AbstractClass<T>): value is Class<T> {
  return typeof value === 'function' && (value === base || value.prototype instanceof base);
}

/**
 * Whether a value is a plain object, including one from another realm, such as those that Node hands to code under
 * Jest.
 */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** A class and its ancestors, the oldest first. */
export function lineage(type: object): object[] {
  const parent: unknown = Object.getPrototypeOf(type);
  return typeof parent === 'function' && 'prototype' in parent ? [...lineage(parent), type] : [type];
}

/** A property as the object or class itself has it, not as it inherits it. */
export function ownValue<T>(type: object, name: PropertyKey): T | undefined {
  return Object.hasOwn(type, name) ? (Reflect.get(type, name) as T) : undefined;
}
