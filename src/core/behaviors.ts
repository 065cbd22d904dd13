import { Attachments } from './attachments';
import { invalidOption, PikoError } from './errors';
import { mixin, type Mixed } from './mixin';
import type { AbstractClass } from './types';

/** A method that is added to one object while the program runs. */
export type Behavior = (...args: never[]) => unknown;

const attached = new Attachments<string, Behavior>();
/**
 * The methods that a behavior may replace. They were added after the first release, so an existing behavior may have
 * the same name.
 */
export const overridableMethods = new WeakSet<object>();
const definedNames = new WeakMap<object, Set<string>>();

/** An object that can be given methods while the program runs. */
export class Behavioral {
  /** The attached behaviors, by name. */
  get behaviors(): Readonly<Record<string, Behavior>> {
    return Object.fromEntries(attached.read(this) ?? []);
  }

  /** Makes `behavior` callable as the method `name`, with this object as `this`. */
  attachBehavior<Name extends string, B extends Behavior>(name: Name, behavior: B): this & Record<Name, B> {
    if (typeof behavior !== 'function') throw invalidOption(`The behavior "${name}"`, 'a function', behavior);
    defineBehaviorGetter(this, name);
    attached.edit(this).set(name, behavior);
    return this as this & Record<Name, B>;
  }

  /** Takes a behavior away again. */
  detachBehavior(name: string): void {
    attached.edit(this).delete(name);
  }
}

/**
 * Defines the property through which a behavior is called. It is a getter, because on a shared object each request may
 * have attached its own behavior.
 */
function defineBehaviorGetter(owner: object, name: string): void {
  const names = definedNames.get(owner) ?? new Set();
  if (names.has(name)) return;
  const inherited = Reflect.get(owner, name) as object;
  if (name in owner && !overridableMethods.has(inherited)) {
    throw new PikoError('E_BEHAVIOR_CONFLICT', `${owner.constructor.name} already has a member named "${name}".`);
  }
  definedNames.set(owner, names.add(name));
  Object.defineProperty(owner, name, { get: () => attached.read(owner)?.get(name) ?? inherited });
}

/** Adds the methods of `Behavioral` to a class that already has a parent. */
export function withBehaviors<Base extends AbstractClass>(base: Base): Mixed<Base, Behavioral> {
  return mixin(base, Behavioral);
}
