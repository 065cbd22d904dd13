import type { Model, ModelAttributeColumnOptions, ModelStatic } from 'sequelize';
import { checkOptions, didYouMean, invalidOption, PikoError } from '../core/errors';
import { lineage } from '../core/types';
import { parseType } from '../model/cast';
import { typeOfValue } from '../model/field-rules';
import { TYPE_NAMES, type ColumnInfo, type TypeName } from './column';
import { PersistenceException } from './errors';
import { decoratedColumns, type ColumnOptions, type Schema } from './schema';

/** The host's model behind a class that `DbRecord.from` has made. */
export const SOURCE = Symbol('piko.source');

export interface Declaration {
  readonly name: string;
  readonly prototype: object;
  readonly tableName?: string;
  readonly schema?: Schema;
  readonly primaryKey?: string;
  readonly [SOURCE]?: ModelStatic<Model>;
}

/** What a record class says of its table, whichever way it says it. */
export class Mapping {
  readonly byField: ReadonlyMap<string, ColumnInfo>;
  readonly key: ColumnInfo;

  constructor(
    readonly owner: string,
    readonly tableName: string,
    readonly columns: readonly ColumnInfo[],
    keyField: string,
  ) {
    this.byField = new Map(columns.map((column) => [column.field, column]));
    const key = this.byField.get(keyField) ?? columns.find(({ name }) => name === keyField);
    if (!key) {
      throw new PikoError(
        'E_NO_PRIMARY_KEY',
        `${owner} has no column "${keyField}" to be its key. Use @Column({ primaryKey: true }) or "static primaryKey".`,
      );
    }
    this.key = key;
  }

  column(field: string): ColumnInfo {
    const column = this.byField.get(field);
    if (column) return column;
    throw new PersistenceException(
      'E_UNKNOWN_COLUMN',
      `${this.owner} has no column "${field}".${didYouMean(field, this.byField.keys())}`,
    );
  }
}

export function decoratedFieldsOf(type: object): Map<string, ColumnOptions> {
  return new Map(lineage(type).flatMap((ancestor) => [...decoratedColumns.declaredBy(ancestor)]));
}

/** `sample` gives a fresh record, whose initial values tell the types that decorators leave out. */
export function readMapping(type: Declaration, sample: () => object): Mapping {
  const source = type[SOURCE];
  if (source) return mappingOfModel(type.name, source);
  if (!type.tableName) {
    throw new PikoError('E_NO_TABLE', `${type.name} names no table. Add @Table({ name }) or "static tableName".`);
  }
  const decorated = decoratedFieldsOf(type);
  const initial = decorated.size > 0 ? sample() : {};
  const declared = new Map<string, ColumnOptions>([
    ...Object.entries(type.schema ?? {}).map(
      ([field, spec]) => [field, typeof spec === 'object' ? spec : { type: spec }] as const,
    ),
    ...decorated,
  ]);
  const keys = [...declared].filter(([, { primaryKey }]) => primaryKey).map(([field]) => field);
  if (keys.length > 1) throw invalidOption(`The primary key of ${type.name}`, 'one column', keys);
  const keyField = keys[0] ?? type.primaryKey ?? 'id';

  const columns = [...declared].map(([field, options]): ColumnInfo => {
    const place = `${type.name}.${field}`;
    checkOptions(`The column ${place}`, options, ['name', 'type', 'primaryKey', 'scale']);
    const value: unknown = Reflect.get(initial, field);
    const given = 'type' in options ? parseType(options.type, TYPE_NAMES, place) : undefined;
    const implied = typeOfValue(value);
    return {
      field,
      name: options.name ?? field,
      type: given?.name ?? (field === keyField && (implied ?? 'float') === 'float' ? 'int' : (implied ?? 'scalar')),
      scale: options.scale ?? 2,
      nullable: given?.optional === true || value === null || value === undefined,
    };
  });
  return new Mapping(type.name || type.tableName, type.tableName, columns, keyField);
}

const MODEL_TYPES: readonly [RegExp, TypeName][] = [
  [/^(TINY|SMALL|MEDIUM)INT$|^INTEGER$/, 'int'],
  [/^BIGINT$/, 'bigint'],
  [/^(FLOAT|REAL|DOUBLE)/, 'float'],
  [/^(STRING|CHAR|TEXT|CITEXT|UUID|ENUM)$/, 'string'],
  [/^BOOLEAN$/, 'bool'],
  [/^DATE$/, 'datetime'],
  [/^JSONB?$/, 'json'],
];

function mappingOfModel(owner: string, model: ModelStatic<Model>): Mapping {
  if (model.primaryKeyAttributes.length !== 1) {
    throw invalidOption(`The primary key of ${model.name}`, 'one column', model.primaryKeyAttributes);
  }
  const columns = Object.entries(model.getAttributes()).map(([field, attribute]) => columnOfModel(field, attribute));
  return new Mapping(owner, model.tableName, columns, model.primaryKeyAttribute);
}

function columnOfModel(field: string, attribute: ModelAttributeColumnOptions): ColumnInfo {
  const { key = '', options } = attribute.type as { key?: string; options?: { scale?: number } };
  const scale = options?.scale;
  const stored =
    key === 'DECIMAL' && scale !== undefined ? 'decimal' : MODEL_TYPES.find(([pattern]) => pattern.test(key))?.[1];
  // A getter or setter may turn the stored type into any other.
  const converts = 'get' in attribute || 'set' in attribute;
  const formats: Record<string, ColumnInfo['accepts']> = {
    UUID: (text) => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text),
    DECIMAL: (text) => /^[+-]?\d{1,65}(\.\d{1,30})?$/.test(text),
    DATEONLY: (text) => /^[1-9]\d{3}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text) === true,
    TIME: (text) => /^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?$/.test(text),
    ENUM: (text) => attribute.values?.includes(text) ?? true,
  };
  return {
    field,
    name: attribute.field ?? field,
    type: converts ? 'opaque' : (stored ?? 'opaque'),
    storedAs: stored,
    scale: scale ?? 0,
    // An empty key asks for a new one, and must not be cast to 0.
    nullable: attribute.allowNull !== false || attribute.primaryKey === true,
    accepts: formats[key],
  };
}
