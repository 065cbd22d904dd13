import type { Model, ModelAttributeColumnOptions, ModelStatic } from 'sequelize';
import { checkOptions, didYouMean, PikoError } from '../core/errors';
import { lineage } from '../core/types';
import { parseType } from '../model/cast';
import { typeOfValue } from '../model/field-rules';
import { isUuid, type ColumnInfo, type TypeName } from './column';
import { PersistenceException } from './errors';
import { decoratedColumns, type ColumnOptions, type Schema } from './schema';

/** The host's model behind a class that `DbRecord.from` has made. */
export const SOURCE = Symbol('piko.source');

// prettier-ignore
const TYPE_NAMES = ['int', 'float', 'string', 'bool', 'datetime', 'json', 'bigint', 'decimal', 'date', 'uuid', 'blob'] as const;

export interface Declaration {
  readonly name: string;
  readonly prototype: object;
  readonly tableName?: string;
  readonly schema?: Schema;
  readonly primaryKey?: string | readonly string[];
  readonly [SOURCE]?: ModelStatic<Model>;
}

/** A record class's table, columns and key, whether they come from decorators, a schema or a wrapped model. */
export class Mapping {
  readonly byField: ReadonlyMap<string, ColumnInfo>;
  readonly keys: readonly ColumnInfo[];

  constructor(
    readonly owner: string,
    readonly tableName: string,
    readonly columns: readonly ColumnInfo[],
    keyFields: readonly string[],
  ) {
    this.byField = new Map(columns.map((column) => [column.field, column]));
    this.keys = (keyFields.length > 0 ? keyFields : ['id']).map((field) => {
      const key = this.byField.get(field) ?? columns.find(({ name }) => name === field);
      if (key) return key;
      const advice = 'Use @Column({ primaryKey: true }) or "static primaryKey", or give a wrapped model a key.';
      throw new PikoError('E_NO_PRIMARY_KEY', `${owner} has no column "${field}" to be its key. ${advice}`);
    });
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

/** Reads a class's mapping. `sample` gives a fresh record, whose initial values show the types that decorators omit. */
export function readMapping(type: Declaration, sample: () => object, timezone: string): Mapping {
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
  const keyFields = keys.length > 0 ? keys : [type.primaryKey ?? 'id'].flat();

  const columns = [...declared].map(([field, options]): ColumnInfo => {
    const place = `${type.name}.${field}`;
    checkOptions(`The column ${place}`, options, ['name', 'type', 'primaryKey', 'scale']);
    const value: unknown = Reflect.get(initial, field);
    const given = 'type' in options ? parseType(options.type, TYPE_NAMES, place) : undefined;
    const implied = typeOfValue(value);
    const isCounted = keyFields.includes(field) && (implied ?? 'float') === 'float';
    return {
      field,
      name: options.name ?? field,
      type: given?.name ?? (isCounted ? 'int' : (implied ?? 'scalar')),
      scale: options.scale ?? 2,
      nullable: given?.optional === true || value === null || value === undefined,
      timezone,
    };
  });
  return new Mapping(type.name || type.tableName, type.tableName, columns, keyFields);
}

const MODEL_TYPES: readonly [RegExp, TypeName][] = [
  [/^(TINY|SMALL|MEDIUM)INT$|^INTEGER$/, 'int'],
  [/^BIGINT$/, 'bigint'],
  [/^(FLOAT|REAL|DOUBLE)/, 'float'],
  [/^(STRING|CHAR|TEXT|CITEXT|UUID|ENUM)$/, 'string'],
  [/^BOOLEAN$/, 'bool'],
  [/^DATE$/, 'datetime'],
  [/^JSONB?$/, 'json'],
  [/^DATEONLY$/, 'date'],
  [/^BLOB$/, 'blob'],
  [/^ARRAY$/, 'list'],
  [/^(TIME|DECIMAL)$/, 'scalar'],
];

function mappingOfModel(owner: string, model: ModelStatic<Model>): Mapping {
  const columns = Object.entries(model.getAttributes()).map(([field, attribute]) => columnOfModel(field, attribute));
  return new Mapping(owner, model.tableName, columns, model.primaryKeyAttributes);
}

function columnOfModel(field: string, attribute: ModelAttributeColumnOptions): ColumnInfo {
  const { key = '', options } = attribute.type as { key?: string; options?: { scale?: number } };
  const scale = options?.scale;
  const stored =
    key === 'DECIMAL' && scale !== undefined ? 'decimal' : MODEL_TYPES.find(([pattern]) => pattern.test(key))?.[1];
  // A getter or setter may turn the stored type into any other.
  const converts = 'get' in attribute || 'set' in attribute;
  const formats: Record<string, ColumnInfo['accepts']> = {
    UUID: isUuid,
    DECIMAL: (text) => /^[+-]?\d{1,65}(\.\d{1,30})?$/.test(text),
    TIME: (text) => /^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?$/.test(text),
    ENUM: (text) => attribute.values?.includes(text) ?? true,
  };
  return {
    field,
    name: attribute.field ?? field,
    type: converts ? 'opaque' : (stored ?? 'opaque'),
    storedAs: stored ?? 'opaque',
    isVirtual: key === 'VIRTUAL',
    scale: scale ?? 0,
    // An empty key asks for a new one, and must not be cast to 0.
    nullable: attribute.allowNull !== false || attribute.primaryKey === true,
    accepts: formats[key],
  };
}
