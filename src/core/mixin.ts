import type { AbstractClass } from './types';

/** `Base`, whose instances also have the members of `Trait`. */
export type Mixed<Base extends AbstractClass, Trait> = Omit<Base, 'prototype'> &
  (new (...args: ConstructorParameters<Base>) => InstanceType<Base> & Trait);

/**
 * Makes a subclass of `base` with the methods of `trait`. Fields are not copied, so a trait must keep its state outside
 * its instances.
 */
export function mixin<Base extends AbstractClass, Trait>(base: Base, trait: AbstractClass<Trait>): Mixed<Base, Trait> {
  const mixed = class extends (base as unknown as new () => object) {};
  const { constructor, ...members } = Object.getOwnPropertyDescriptors(trait.prototype as object);
  Object.defineProperties(mixed.prototype, members);
  Object.defineProperty(mixed, 'name', { value: base.name });
  return mixed as unknown as Mixed<Base, Trait>;
}
