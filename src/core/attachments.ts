import { builtIn } from './app-context';
import { currentScope, ScopedValue, type RequestScope } from './scope';

/**
 * Stores listeners or behaviors by the object that has them. Those that a request adds to a built-in object, such as
 * the view or the router, end with that request. Code that is ported from PHP relies on that.
 */
export class Attachments<K, V> {
  readonly #permanent = new WeakMap<object, Map<K, V>>();
  readonly #ofRequest = new ScopedValue<Map<object, Map<K, V>>>();

  read(owner: object): ReadonlyMap<K, V> | undefined {
    return this.#ofRequest.get(scopeFor(owner))?.get(owner) ?? this.#permanent.get(owner);
  }

  edit(owner: object): Map<K, V> {
    const scope = scopeFor(owner);
    const store = scope ? (this.#ofRequest.get(scope) ?? this.#ofRequest.set(scope, new Map())) : this.#permanent;
    let entries = store.get(owner) as Map<K, V> | undefined;
    if (!entries) store.set(owner, (entries = new Map(this.#permanent.get(owner))));
    return entries;
  }
}

function scopeFor(owner: object): RequestScope | undefined {
  return builtIn.get(owner.constructor) ? currentScope() : undefined;
}
