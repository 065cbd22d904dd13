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
  // The model is kept off the connection's list, so that `sync({ alter: true })` cannot drop a shared table's columns.
  db.modelManager.removeModel(model);
  // A defined record's key may change, so its row is found by the stored key.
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
  // A type that is given as SQL skips Sequelize's validation, which would refuse a date in a text column.
  return types[type] ?? (isKey ? 'VARCHAR(255)' : 'TEXT');
}
