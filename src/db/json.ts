import { isDeepStrictEqual } from 'node:util';
import type { Model } from 'sequelize';
import { isPlainObject, lineage } from '../core/types';
import { ATTRIBUTES } from '../model/model';
import { SOURCE } from './mapping';
import type { DbRecord } from './record';
import { ROW, type Row, type Values } from './row';
import { orm } from './sequelize';

/** The model's JSON, with what the record's class adds: fields of its own, and its getters for the model's. */
export function wrappedJson(record: DbRecord, blanks: Values = {}): Values {
  const { instance, table } = record[ROW];
  const valuesOf = (names: string[]): Values =>
    Object.fromEntries(names.map((name) => [name, Reflect.get(record, name)]));
  const others = record[ATTRIBUTES]().filter((name) => !table.mapping.byField.has(name));
  const json = modelJson(instance, { ...blanks, ...valuesOf(others.filter((name) => name in instance.dataValues)) });
  if (!isPlainObject(json)) return json;
  const heirs = lineage(table.type).filter(
    (type) => SOURCE in type && !Object.hasOwn(type, SOURCE),
  ) as (typeof DbRecord)[];
  const overridden = Object.keys(json).filter(
    (name) => table.mapping.byField.has(name) && heirs.some(({ prototype }) => Object.hasOwn(prototype, name)),
  );
  return { ...json, ...valuesOf([...overridden, ...others.filter((name) => !(name in instance.dataValues))]) };
}

/**
 * Lists the fields in a wrapped model's JSON, with null for unset attributes. If `toJSON()` then fails, it lists none.
 */
export function shownFields(record: DbRecord): string[] {
  const { instance, table, stored } = record[ROW];
  const missing = [...table.mapping.byField.keys()].filter((field) => instance.getDataValue(field) === undefined);
  try {
    const json = wrappedJson(record, Object.fromEntries(missing.map((field) => [field, null])));
    const added = Object.keys(json).filter((name) => !table.mapping.byField.has(name));
    return [...new Set([...record[ATTRIBUTES](), ...added])].filter((name) => json[name] !== undefined);
  } catch (error) {
    if (stored) throw error;
    return [];
  }
}

/** Applies to `values` what the model's own `toJSON()` masks or adds, so that no `fields()` can undo a mask. */
export function asModelShows(record: DbRecord, values: Values): Values {
  const { instance, table } = record[ROW];
  if (instance.toJSON === orm.Model.prototype.toJSON) return values;
  const isAltered = ([name, value]: [string, unknown]): boolean =>
    table.mapping.byField.has(name) ? !isDeepStrictEqual(value, instance.get(name)) : !(name in record);
  try {
    const shown = Object.entries(wrappedJson(record)).filter(([name, value]) => name in values && value !== undefined);
    return { ...values, ...Object.fromEntries(shown.filter(isAltered)) };
  } catch {
    // The model's `toJSON()` has failed on a partial row. `fields()` has named these values itself, so they stand.
    return values;
  }
}

/**
 * Returns the JSON of a host model's instance with `extras` added. Sequelize flattens included rows without calling
 * their `toJSON()`, so during the call they are replaced by placeholders that hold only their JSON.
 */
export function modelJson(instance: Model, extras: Values, toJSON = Reflect.get(instance, 'toJSON')): Values {
  const { associations } = instance.constructor as typeof Model;
  const aliases = Object.keys(extras).filter((name) => name in associations || Object.hasOwn(instance, name));
  const pick = (valueOf: (alias: string) => unknown): Values =>
    Object.fromEntries(aliases.map((as) => [as, valueOf(as)]));
  const kept = { ...pick((alias) => Reflect.get(instance, alias)), dataValues: instance.dataValues as Values };
  const standIns = pick((alias) => jsonPlaceholder(extras[alias]));
  Object.assign(instance, standIns, { dataValues: { ...kept.dataValues, ...extras, ...standIns } });
  try {
    return toJSON.call(instance) as Values;
  } finally {
    Object.assign(instance, kept);
  }
}

function jsonPlaceholder(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(jsonPlaceholder);
  if (typeof value !== 'object' || value === null) return value;
  const { [ROW]: row } = value as { [ROW]?: Row };
  const instance = row?.instance ?? (value instanceof orm.Model ? value : undefined);
  const toJSON = (): unknown => (instance ? (value as Model).toJSON() : value);
  const get = (key: unknown, options?: object): unknown =>
    typeof key === 'string' ? instance?.get(key, options) : toJSON();
  return Object.assign(Object.create(instance ?? orm.Model.prototype) as object, { toJSON, get });
}
