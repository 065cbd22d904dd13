import { isService } from '../core/container';
import { didYouMean, PikoError, wrongName } from '../core/errors';
import { andThen, synchronous, type MaybePromise } from '../core/maybe-promise';
import { mixin, type Mixed } from '../core/mixin';
import { isPlainObject, lineage, ownValue, type AbstractClass } from '../core/types';
import { warnOnce } from '../core/warnings';
import { shapeField } from '../http/fields';
import { INVALID } from './cast';
import { declaredRule, inferredRule, isFieldType, type FieldRule, type FieldTypes } from './field-rules';
import { checkRules, namesIn } from './rules';

interface ModelState {
  /** The errors from `validate()`. */
  readonly errors: Map<string, string>;
  /** The errors from `bind()`. They take precedence, since "is required" would hide that something was typed. */
  readonly bindErrors: Map<string, string>;
  /**
   * The errors from a record's last save. The next validation or save clears them, so that the save can be tried again.
   */
  readonly saveErrors: Map<string, string>;
  readonly rules: Map<string, FieldRule>;
}

/** The methods through which a record gives its own attributes and types. */
export const ATTRIBUTES = Symbol('piko.attributes');
export const BINDABLE = Symbol('piko.bindable');
export const RULE = Symbol('piko.rule');

const states = new WeakMap<object, ModelState>();

export function modelStateOf(model: object): ModelState {
  let state = states.get(model);
  if (!state)
    states.set(model, (state = { errors: new Map(), bindErrors: new Map(), saveErrors: new Map(), rules: new Map() }));
  return state;
}

/**
 * Data that is filled from a request, validated and exported. Its attributes are its public data fields.
 * `static rules` may give each a Standard Schema, which is checked before `validate()`.
 *
 * @example
 * class ContactForm extends Model {
 *   static rules = { email: z.email('Enter an email address.') };
 *   email = '';
 * }
 */
export class Model {
  /** Types for the fields whose initial value does not tell enough. */
  declare static types?: FieldTypes;

  /** Which of `scenarios()` applies to `bind`; `'default'` at first. */
  declare scenario: string;

  static {
    Object.defineProperty(this.prototype, 'scenario', { value: 'default', writable: true });
  }

  /** The attributes that `bind` may set in each scenario. */
  scenarios(): Record<string, string[]> {
    return { default: this[BINDABLE]() };
  }

  /** The names that go into JSON; every attribute unless overridden. A name may be a getter's. */
  fields(): string[] {
    return this[ATTRIBUTES]();
  }

  /**
   * Copies the attributes that `data` has, cast to their types: those in `only`, else those of the scenario.
   * A value that does not fit leaves its field alone and becomes that field's error.
   */
  bind(data: unknown, only?: readonly string[]): this {
    const attributes = this[ATTRIBUTES]();
    const allowed = only ?? attributesOfScenario(this);
    const { bindErrors } = modelStateOf(this);
    checkTypes(this, attributes);
    for (const name of allowed) {
      if (!attributes.includes(name) || name === '__proto__') {
        const problem = `${this.constructor.name} has no attribute "${name}" to bind`;
        throw wrongName('E_UNKNOWN_ATTRIBUTE', problem, name, attributes);
      }
      const input =
        typeof data === 'object' && data !== null ? shapeField(data, name, Reflect.get(this, name)) : undefined;
      if (input === undefined) continue;
      const { cast, expected } = this[RULE](name);
      const value = cast(input);
      if (value === INVALID) bindErrors.set(name, this.typeError(name, expected));
      else Reflect.set(this, name, value);
    }
    return this;
  }

  /** The attributes and their values. */
  toArray(): Record<string, unknown> {
    return pick(this, this[ATTRIBUTES]());
  }

  /** The values of `fields()`. `JSON.stringify` calls this, at any depth. */
  toJSON(): Record<string, unknown> {
    return warnOfUnknown(this, pick(this, this.fields()));
  }

  /** Checks `rules`, runs `validate()` and tells whether the model has no error. Earlier errors stay. */
  isValid(): boolean {
    clearSaveErrors(this);
    const { name } = this.constructor;
    synchronous(checkRules(this, false), `${name}.rules is async. Use await isValidAsync().`);
    synchronous(this.validate(), `${name}.validate() is async. Use await isValidAsync().`);
    return Object.keys(this.getErrors()).length === 0;
  }

  /** `isValid()` for a model whose `rules` or `validate()` are async. */
  async isValidAsync(): Promise<boolean> {
    clearSaveErrors(this);
    // With only synchronous rules, `validate()` starts before this method returns.
    await andThen(checkRules(this, true), () => this.validate());
    return Object.keys(this.getErrors()).length === 0;
  }

  /** One message for each field that is wrong. */
  getErrors(): Record<string, string> {
    const state = states.get(this);
    return state ? Object.fromEntries([...state.saveErrors, ...state.errors, ...state.bindErrors]) : {};
  }

  /** Records what is wrong with a field. */
  setError(field: string, message: string): void {
    modelStateOf(this).errors.set(field, message);
  }

  /** Override it to check the attributes and call `setError`. */
  protected validate(): MaybePromise<void> {}

  /** The error for a value that `bind` cannot cast. Override it to reword or translate. */
  protected typeError(field: string, expected: string): string {
    return `${field} must be ${expected}.`;
  }

  /** @internal */
  [ATTRIBUTES](): string[] {
    return Object.keys(this).filter((name) => {
      const value: unknown = Reflect.get(this, name);
      return name !== 'scenario' && !name.startsWith('_') && typeof value !== 'function' && !isService(value);
    });
  }

  /** @internal */
  [BINDABLE](): string[] {
    return this[ATTRIBUTES]();
  }

  /** @internal */
  [RULE](name: string): FieldRule {
    const { rules } = modelStateOf(this);
    let rule = rules.get(name);
    if (!rule) {
      const types = declaredTypesOf(this);
      const declared = Object.hasOwn(types, name) ? types[name] : undefined;
      rule = declared
        ? declaredRule(declared, `${this.constructor.name}.${name}`)
        : inferredRule(Reflect.get(this, name));
      rules.set(name, rule);
    }
    return rule;
  }
}

export function declaredTypesOf(model: object): FieldTypes {
  return Object.assign({}, ...lineage(model.constructor).map((type) => ownValue(type, 'types'))) as FieldTypes;
}

/**
 * Checks that `types` is static and names only real fields. A type that `bind` never finds would let any value into its
 * field.
 */
function checkTypes(model: Model, attributes: string[]): void {
  const { name } = model.constructor;
  const own = ownValue(model, 'types');
  const entries = isPlainObject(own) ? Object.entries(own) : [];
  if (entries.length > 0 && entries.every(([field, type]) => attributes.includes(field) && isFieldType(type)))
    throw new PikoError('E_UNKNOWN_OPTION', `${name}.types must be static.`);
  const wrong = Object.keys(declaredTypesOf(model)).find((field) => !(field in model));
  const problem = `${name}.types names "${wrong}", which is not a field with an initial value`;
  if (wrong !== undefined) throw wrongName('E_UNKNOWN_ATTRIBUTE', problem, wrong, attributes);
}

export function clearSaveErrors(model: object): void {
  states.get(model)?.saveErrors.clear();
}

function attributesOfScenario(model: Model): string[] {
  const scenarios = model.scenarios();
  if (Object.hasOwn(scenarios, model.scenario)) return scenarios[model.scenario]!;
  const hint = didYouMean(model.scenario, Object.keys(scenarios));
  throw new PikoError('E_UNKNOWN_SCENARIO', `${model.constructor.name} has no scenario "${model.scenario}".${hint}`);
}

/** Warns of a name in `fields()` that the model lacks, which would otherwise be missing from its JSON silently. */
export function warnOfUnknown<T extends Record<string, unknown>>(
  model: object,
  json: T,
  mayBeAbsent?: (field: string) => boolean,
): T {
  for (const field in json) {
    if (json[field] !== undefined || field in model || mayBeAbsent?.(field)) continue;
    const problem = `${model.constructor.name}.fields() names "${field}", which it does not have.`;
    warnOnce(problem, () => problem + didYouMean(field, namesIn(model)));
  }
  return json;
}

export function pick(model: object, names: readonly string[]): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const name of names) values[name] = Reflect.get(model, name);
  return values;
}

/** Adds the methods of `Model` to a class that already has a parent. */
export function withModel<Base extends AbstractClass>(base: Base): Mixed<Base, Model> {
  return mixin(base, Model);
}
