import { builtIn, withApp, type AppContext } from './app-context';
import { refuseOtherCopy } from './copies';
import { checkOptions, invalidOption, PikoError, wrongName } from './errors';
import { createObject, type ObjectDefinition } from './objects';
import { outsideScope } from './scope';
import { isClass, isPlainObject, isSubclass, type AbstractClass } from './types';

/** The options of the library's own components, for the editor. Each entry point adds those of its classes. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface BuiltInOptions {}

/** A class, a `{ class, construct, ...fields }` definition, a factory, `{ class, factory }`, or an instance. */
export type ComponentDefinition =
  ObjectDefinition | BuiltInOptions[keyof BuiltInOptions] | { class: AbstractClass; factory: () => object } | object;

interface Entry {
  readonly id: string;
  /** The component's class. A bare factory has none, and so is found by its id alone. */
  readonly type: AbstractClass | undefined;
  readonly make: () => unknown;
  made?: { value: unknown };
}

const services = new WeakSet<object>();

/** Whether `value` came from a container, and so is not a model's data. */
export function isService(value: unknown): boolean {
  return typeof value === 'object' && value !== null && services.has(value);
}

export function markService<T>(value: T): T {
  if (typeof value === 'object' && value !== null) services.add(value);
  return value;
}

/** An application's components: each is made once, on first use. */
export class Container {
  readonly #entries = new Map<string, Entry>();
  readonly #byClass = new Map<AbstractClass, Entry>();
  readonly #underConstruction: string[] = [];
  readonly #app: () => AppContext;

  constructor(app: () => AppContext) {
    this.#app = app;
  }

  register(id: string, definition: ComponentDefinition): void {
    this.#entries.set(id, { id, ...readDefinition(id, definition) });
    this.#byClass.clear();
  }

  has(key: string | AbstractClass): boolean {
    return typeof key === 'string' ? this.#entries.has(key) : this.#matching(key).length > 0;
  }

  idOf(key: string | AbstractClass): string {
    return this.#find(key).id;
  }

  get(key: string | AbstractClass): unknown {
    const entry = this.#find(key);
    return (entry.made ??= { value: this.#make(entry) }).value;
  }

  builtIns(): unknown[] {
    return [...this.#entries.values()].filter(({ type }) => builtIn.get(type)).map(({ id }) => this.get(id));
  }

  #matching(type: AbstractClass): Entry[] {
    return [...this.#entries.values()].filter((entry) => isSubclass(entry.type, type));
  }

  #find(key: string | AbstractClass): Entry {
    const known = typeof key === 'string' ? this.#entries.get(key) : this.#byClass.get(key);
    if (known) return known;
    if (typeof key === 'string')
      throw wrongName('E_UNKNOWN_COMPONENT', `there is no component "${key}"`, key, this.#entries.keys());
    if (typeof key !== 'function') throw invalidOption('A component', 'named by its id or its class', key);
    const [entry, ...others] = this.#matching(key);
    if (!entry) {
      for (const { id, type } of this.#entries.values()) {
        // Only built-in classes are checked for a second copy, because two of the user's own classes may have the same
        // name.
        if (builtIn.get(key) || builtIn.get(type))
          refuseOtherCopy(
            `The component "${id}", or the ${key.name} that was asked for,`,
            type,
            key,
            'E_UNKNOWN_COMPONENT',
          );
      }
      throw new PikoError(
        'E_UNKNOWN_COMPONENT',
        `none of the components (${[...this.#entries.keys()].join(', ')}) is a ${key.name}. ` +
          `Add one to "components"; write a factory as { class: ${key.name}, factory }.`,
      );
    }
    if (others.length > 0) {
      const ids = [entry, ...others].map(({ id }) => `"${id}"`).join(' and ');
      throw new PikoError('E_AMBIGUOUS_COMPONENT', `${ids} are each a ${key.name}. Ask for one by its id.`);
    }
    this.#byClass.set(key, entry);
    return entry;
  }

  #make({ id, make }: Entry): unknown {
    const path = this.#underConstruction;
    if (path.includes(id)) {
      throw new PikoError('E_COMPONENT_CYCLE', `components need each other: ${[...path, id].join(' -> ')}.`);
    }
    path.push(id);
    try {
      return markService(outsideScope(() => withApp(this.#app(), make)));
    } finally {
      path.pop();
    }
  }
}

export function readDefinition(id: string, definition: ComponentDefinition): Pick<Entry, 'type' | 'make'> {
  if (isClass(definition)) return { type: definition, make: () => createObject(definition) };
  if (typeof definition === 'function') return { type: undefined, make: definition as () => unknown };
  if (typeof definition !== 'object' || definition === null) {
    throw invalidOption(`The component "${id}"`, 'a class, a definition, a factory or an instance', definition);
  }
  if (!isPlainObject(definition) || !('class' in definition || 'construct' in definition)) {
    return { type: definition.constructor as AbstractClass | undefined, make: () => definition };
  }
  const { class: type, factory } = definition;
  if (typeof type !== 'function') throw invalidOption(`"class" of the component "${id}"`, 'a class', type);
  if (typeof factory !== 'function') {
    return { type: type as AbstractClass, make: () => createObject(definition as ObjectDefinition) };
  }
  checkOptions(`The component "${id}", which has a factory,`, definition, ['class', 'factory']);
  return { type: type as AbstractClass, make: factory as () => unknown };
}
