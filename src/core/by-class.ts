/** Maps classes to values, without adding hidden members to them. A subclass inherits its parent's value. */
export class ByClass<T> {
  readonly #values = new WeakMap<object, T>();

  constructor(private readonly fallback: T) {}

  set(type: object, value: T): void {
    this.#values.set(type, value);
  }

  get(type: unknown): T {
    return typeof type === 'function'
      ? (this.#values.get(type) ?? this.get(Object.getPrototypeOf(type)))
      : this.fallback;
  }
}
