import { ownValue } from './types';

// Defines `Symbol.metadata`, which Node 20 lacks. Without it tsc gives standard decorators no metadata. tsx falls back
// to the same symbol.
(Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata');

/** What one decorator has recorded about the members of each class, in either of TypeScript's decorator modes. */
export class MemberMetadata<T> {
  readonly #byOwner = new WeakMap<object, Map<string, T>>();

  /** `target` and `member` are the decorator's first two arguments. */
  record(target: unknown, member: string | symbol | ClassMemberDecoratorContext, value: T): void {
    const standard = typeof member === 'object';
    const owner = standard ? member.metadata : (target as object).constructor;
    const members = this.#byOwner.get(owner) ?? new Map<string, T>();
    this.#byOwner.set(owner, members.set(String(standard ? member.name : member), value));
  }

  /** What the class itself declares, leaving out what it inherits. */
  declaredBy(type: object): ReadonlyMap<string, T> {
    const metadata = ownValue<object>(type, Symbol.metadata);
    return (metadata && this.#byOwner.get(metadata)) ?? this.#byOwner.get(type) ?? new Map<string, T>();
  }
}
