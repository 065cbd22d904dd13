import { PikoError } from '../core/errors';
import { isPlainObject, lineage, ownValue } from '../core/types';
import { INVALID } from '../model/cast';
import { withNull, type FieldRule } from '../model/field-rules';
import { castValue, expectation, type ColumnInfo } from './column';
import { invalidValue } from './errors';
import { decoratedFieldsOf, SOURCE, type Declaration } from './mapping';
import { isSql, ROW, type Row } from './row';

const prepared = new WeakSet<object>();
const rules = new WeakMap<ColumnInfo, FieldRule>();

/** Returns the rule that casts a request's value for a column. */
export function ruleFor(column: ColumnInfo): FieldRule {
  const known = rules.get(column);
  if (known) return known;
  const emptyIsValue = /^(string|json|scalar|opaque|list)$/.test(column.type) && (column.accepts?.('') ?? true);
  const cast = withNull((value) => castValue(column, value), column.nullable, emptyIsValue);
  return rules.set(column, { cast, expected: expectation(column) }).get(column)!;
}

/** Gives a class a casting accessor for each column that is not a field of its own. `base` is `DbRecord`. */
export function prepareAccessors(type: Declaration, base: object): void {
  if (prepared.has(type)) return;
  const taken = (field: string): boolean => field in base;
  for (const ancestor of lineage(type) as Declaration[]) {
    const inSchema = Object.keys(ownValue<object>(ancestor, 'schema') ?? {});
    const clash = [...inSchema, ...decoratedFieldsOf(ancestor).keys()].find(taken);
    if (clash) {
      throw new PikoError(
        'E_RESERVED_FIELD',
        `${type.name}.${clash} is a member of every record. Call the field something else, with { name: '${clash}' }.`,
      );
    }
    // A column of a host's model cannot be renamed, so one whose name clashes gets no accessor.
    const model = ownValue<Declaration[typeof SOURCE]>(ancestor, SOURCE);
    const inModel = Object.keys(model?.getAttributes() ?? {});
    for (const field of [...inSchema, ...inModel.filter((name) => !taken(name))])
      defineAccessor(ancestor.prototype, field);
    for (const name of Object.keys({ ...model?.options.getterMethods, ...model?.options.setterMethods }))
      if (!(name in ancestor.prototype)) defineMethodAccessor(ancestor.prototype, name);
  }
  prepared.add(type);
}

function defineAccessor(prototype: object, field: string): void {
  if (Object.hasOwn(prototype, field)) return;
  Object.defineProperty(prototype, field, {
    configurable: true,
    get(this: { [ROW]: Row }): unknown {
      const row = this[ROW];
      return row.get(row.table.mapping.column(field)) ?? null;
    },
    set(this: { [ROW]: Row }, given: unknown): void {
      const row = this[ROW];
      const column = row.table.mapping.column(field);
      const value = given === undefined || given === null ? given : ruleFor(column).cast(given);
      // Text that cannot be stored is refused by save(), as it is for a plain field.
      const isLeft = (): boolean =>
        (column.type === 'string' && typeof given === 'string') || isForModel(column, given);
      if (value === INVALID && !isLeft()) throw invalidValue(row.table.mapping.owner, field, expectation(column));
      row.set(column, value === INVALID ? given : value);
    },
  });
}

function defineMethodAccessor(prototype: object, name: string): void {
  Object.defineProperty(prototype, name, {
    get(this: { [ROW]: Row }): unknown {
      return this[ROW].instance.get(name);
    },
    set(this: { [ROW]: Row }, value: unknown): void {
      this[ROW].instance.set(name, value);
    },
  });
}

/** Whether to leave a value uncast for the host's model. No request can hold one such as `fn('NOW')` or a moment. */
function isForModel({ storedAs }: ColumnInfo, value: unknown): boolean {
  const isData = typeof value === 'object' ? isPlainObject(value) || Array.isArray(value) : typeof value !== 'bigint';
  return storedAs !== undefined && (isSql(value) || (!isData && /^(date|blob|list|scalar)$/.test(storedAs)));
}
