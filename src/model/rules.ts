import type { StandardSchemaV1 } from '@standard-schema/spec';
import { didYouMean, invalidOption, PikoError, wrongName } from '../core/errors';
import { andThen, type MaybePromise } from '../core/maybe-promise';
import { isPlainObject, lineage, ownValue } from '../core/types';
import { warnOnce } from '../core/warnings';
import { check, isSchema, keysOf } from './schema';

type Validating = { setError(field: string, message: string): void };

/** Checks a model against the `static rules` of its class and its parents. Each field gets its first error. */
export function checkRules(model: Validating, allowAsync: boolean): MaybePromise<void> {
  let done: MaybePromise<void> = undefined;
  for (const [field, schema] of rulesOf(model)) {
    const report = ({ issues: [issue] = [] }: StandardSchemaV1.Result<unknown>): void => {
      const inside = issue ? keysOf(issue).join('.') : '';
      if (issue) model.setError(field, inside ? `${inside}: ${issue.message}` : issue.message);
    };
    const value: unknown = Reflect.get(model, field);
    done = andThen(done, () =>
      andThen(allowAsync ? check(schema, value) : schema['~standard'].validate(value), report),
    );
  }
  return done;
}

function rulesOf(model: object): Map<string, StandardSchemaV1> {
  const { name } = model.constructor;
  const rules = new Map<string, StandardSchemaV1>();
  if (schemasIn(ownValue(model, 'rules')).length > 0) reportUncheckedRules(model, 'it must be static.', true);
  for (const type of lineage(model.constructor)) {
    const own = ownValue<object>(type, 'rules');
    if (own === undefined || (isPlainObject(own) && Object.keys(own).length === 0)) continue;
    const named = schemasIn(own);
    if (!named.some((field) => field in model)) {
      const hint = isSchema(own) ? " Give an object schema's entries, such as its shape." : '';
      const nearest = named[0] ? didYouMean(named[0], namesIn(model)) : hint;
      reportUncheckedRules(model, `it must have a Standard Schema for each attribute.${nearest}`, nearest !== '');
      continue;
    }
    for (const [field, schema] of Object.entries(own)) {
      if (!isSchema(schema)) throw invalidOption(`${name}.rules.${field}`, 'a Standard Schema', schema);
      const problem = `${name}.rules names "${field}", which is not a field with an initial value`;
      if (!(field in model)) throw wrongName('E_UNKNOWN_ATTRIBUTE', problem, field, namesIn(model));
      rules.set(field, schema);
    }
  }
  return rules;
}

function schemasIn(rules: unknown): string[] {
  return isPlainObject(rules) && !isSchema(rules) ? Object.keys(rules).filter((field) => isSchema(rules[field])) : [];
}

/**
 * Reports `rules` that will not be checked. It throws if they have schemas and the class has no `validate()` that could
 * use them. Otherwise it warns, since a class may use the name for something else.
 */
function reportUncheckedRules(model: object, problem: string, hasSchemas: boolean): void {
  const message = `${model.constructor.name}.rules is not checked: ${problem}`;
  const validating = lineage(model.constructor).filter((type) =>
    ownValue(Reflect.get(type, 'prototype') as object, 'validate'),
  );
  if (hasSchemas && validating.length < 2) throw new PikoError('E_INVALID_OPTION', message);
  warnOnce(message, () => message);
}

/** A model's fields and getters, which a misspelt name may have meant. */
export function namesIn(model: object): string[] {
  const members = lineage(model.constructor).flatMap((type) =>
    Object.entries(Object.getOwnPropertyDescriptors(Reflect.get(type, 'prototype') ?? {})),
  );
  return [...Object.keys(model), ...members.filter(([, member]) => 'get' in member).map(([name]) => name)];
}
