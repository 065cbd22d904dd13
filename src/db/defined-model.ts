import type { DataType, Model, ModelStatic, Sequelize } from 'sequelize';
import type { ColumnInfo } from './column';
import type { Mapping } from './mapping';
import { orm } from './sequelize';

/** The Sequelize model of a record that wraps none. */
export function defineModel({ owner, tableName, columns, keys }: Mapping, db: Sequelize): ModelStatic<Model> {
  const attributes = columns.map((column) => {
    const primaryKey = keys.includes(column);
    const autoIncrement = primaryKey && keys.length === 1 && (column.type === 'int' || column.type === 'bigint');
    const type = dataType(column, primaryKey);
    return [column.field, { field: column.name, type, primaryKey, autoIncrement }] as const;
  });
  // Sequelize would replace a model of the host's that has the same name.
  let name = owner;
  while (db.isDefined(name)) name += 'Record';
  const options = { tableName, timestamps: false, paranoid: false, version: false, defaultScope: {} };
  const model = db.define(name, Object.fromEntries(attributes), options);
  // Unlisted, so that the host's `sync({ alter: true })` cannot cut a shared table down to this record's columns.
  db.modelManager.removeModel(model);
  // Such a record's key may change, and its row still has the old one.
  model.prototype.where = function (this: Model) {
    return Object.fromEntries(keys.map(({ name, field }) => [name, storedValue(this, field)]));
  };
  return model;
}

export function storedValue(instance: Model, field: string): unknown {
  return instance.previous(field as never) ?? instance.getDataValue(field);
}

function dataType({ type, scale }: ColumnInfo, isKey: boolean): DataType {
  const { INTEGER, DOUBLE, STRING, TEXT, BOOLEAN, DATE, JSON, BIGINT, DECIMAL, DATEONLY, UUID, BLOB } = orm.DataTypes;
  // prettier-ignore
  const types: Record<string, DataType> = {
    int: INTEGER, float: DOUBLE, string: isKey ? STRING : TEXT, bool: BOOLEAN, datetime: DATE(3), json: JSON,
    bigint: BIGINT, decimal: DECIMAL(38, scale), date: DATEONLY, uuid: UUID, blob: BLOB,
  };
  // Given as SQL, a type has no validation, which for text would refuse a date.
  return types[type] ?? (isKey ? 'VARCHAR(255)' : 'TEXT');
}
