import { isDate } from 'node:util/types';
import { isPlainObject } from '../core/types';
import { asList } from '../http/fields';
import { CASTS, EXPECTED, isScalar, parseType, INVALID, type Cast } from './cast';

/** The type that `bind` casts a field to. A `?` allows null. */
export type FieldType = `${'int' | 'float' | 'bool' | 'string' | 'datetime' | 'json'}${'' | '?'}`;

/** Types by field, for `static types`. */
export type FieldTypes = Readonly<Record<string, FieldType>>;

/** How a value gets into one field. */
export interface FieldRule {
  readonly cast: Cast;
  readonly expected: string;
}

type TypeName = keyof typeof CASTS;
const TYPE_NAMES = Object.keys(CASTS) as TypeName[];

export function isFieldType(value: unknown): boolean {
  return typeof value === 'string' && Object.hasOwn(CASTS, value.replace(/\?$/, ''));
}

/** Adds null to a cast. An empty string means null, except for types in which it is a valid value (`emptyIsValue`). */
export function withNull(cast: Cast, nullable: boolean, emptyIsValue: boolean): Cast {
  return (value) => {
    if (value === null) return nullable ? null : INVALID;
    return nullable && value === '' && !emptyIsValue ? null : cast(value);
  };
}

export function declaredRule(declared: FieldType, owner: string): FieldRule {
  const { name, optional } = parseType(declared, TYPE_NAMES, owner);
  return { cast: withNull(CASTS[name], optional, name === 'string' || name === 'json'), expected: EXPECTED[name] };
}

/** The type that a value implies, if it implies one. */
export function typeOfValue(value: unknown): TypeName | undefined {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'number') return 'float';
  if (typeof value === 'boolean') return 'bool';
  if (isDate(value)) return 'datetime';
  return Array.isArray(value) || isPlainObject(value) ? 'json' : undefined;
}

export function inferredRule(initial: unknown): FieldRule {
  const only = (fits: (value: unknown) => boolean, expected: string): FieldRule => ({
    cast: (value) => (fits(value) ? value : INVALID),
    expected,
  });
  if (Array.isArray(initial)) {
    return {
      cast: (value) => (Array.isArray(value) ? value : isScalar(value) ? asList(value) : INVALID),
      expected: 'a list',
    };
  }
  if (isPlainObject(initial)) return only(isPlainObject, 'an object');
  const name = typeOfValue(initial);
  if (name) return declaredRule(name, name);
  // A field with no type and no initial value accepts no list or object, because in a query those would act as
  // operators.
  if (initial === null || initial === undefined)
    return only((value) => value === null || isScalar(value), 'a single value');
  return only((value) => value instanceof initial.constructor, `a ${initial.constructor.name}`);
}
