/** A constructor that returns its argument lets a subclass put its private fields on any object. */
const Onto = function (target: object) {
  return target;
} as unknown as new (target: object) => object;

export interface RequestSlot<T> {
  get(req: object): T | undefined;
  set(req: object, value: T): void;
}

/**
 * A value for each request, which the host cannot see. It is for one that refers to its request: in a WeakMap, that
 * would keep the whole request alive until a full collection.
 */
export function requestSlot<T>(): RequestSlot<T> {
  return class Slot extends Onto {
    #value: T | undefined;

    static get(req: object): T | undefined {
      return #value in req ? req.#value : undefined;
    }

    static set(req: object, value: T): void {
      (#value in req ? req : new Slot(req)).#value = value;
    }
  };
}
