import type { StandardSchemaV1 } from '@standard-schema/spec';
import { invalidOption, wrongName } from '../core/errors';
import { andThen, type MaybePromise } from '../core/maybe-promise';
import { isPlainObject, lineage, ownValue } from '../core/types';
import { warnOnce } from '../core/warnings';
import { isSchema, keysOf } from './schema';

/** Checks a model against the `static rules` of its class and its parents. Each field gets its first complaint. */
export function checkRules(model: object, complain: (field: string, message: string) => void): MaybePromise<void> {
  let done: MaybePromise<void> = undefined;
  for (const [field, schema] of rulesOf(model)) {
    const report = ({ issues: [issue] = [] }: StandardSchemaV1.Result<unknown>): void => {
      const inside = issue ? keysOf(issue).join('.') : '';
      if (issue) complain(field, inside ? `${inside}: ${issue.message}` : issue.message);
    };
    done = andThen(done, () => andThen(schema['~standard'].validate(Reflect.get(model, field)), report));
  }
  return done;
}

function rulesOf(model: object): Map<string, StandardSchemaV1> {
  const { name } = model.constructor;
  const rules = new Map<string, StandardSchemaV1>();
  // A class may have `rules` of another kind, for its own use, so these two are no errors.
  const warn = (problem: string): void => warnOnce(`rules ${name}`, () => `${name}.rules is not checked: ${problem}.`);
  if (holdsSchemas(ownValue(model, 'rules'))) warn('it must be static');
  for (const type of lineage(model.constructor)) {
    const own = ownValue(type, 'rules');
    if (own !== undefined && !holdsSchemas(own)) warn('it must have a Standard Schema for each attribute');
    for (const [field, schema] of holdsSchemas(own) ? Object.entries(own) : []) {
      if (!isSchema(schema)) throw invalidOption(`${name}.rules.${field}`, 'a Standard Schema', schema);
      const problem = `${name}.rules names "${field}", which is not a field with an initial value`;
      if (!(field in model)) throw wrongName('E_UNKNOWN_ATTRIBUTE', problem, field, namesIn(model));
      rules.set(field, schema);
    }
  }
  return rules;
}

function holdsSchemas(value: unknown): value is Record<string, unknown> {
  return isPlainObject(value) && !isSchema(value) && Object.values(value).some(isSchema);
}

/** A model's fields and getters, which a misspelt name may have meant. */
export function namesIn(model: object): string[] {
  const members = lineage(model.constructor).flatMap((type) =>
    Object.entries(Object.getOwnPropertyDescriptors(Reflect.get(type, 'prototype') ?? {})),
  );
  return [...Object.keys(model), ...members.filter(([, member]) => 'get' in member).map(([name]) => name)];
}
