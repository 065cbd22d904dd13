export type { ModelFields } from './declaration';
export { PersistenceException, RecordNotFoundException } from './errors';
export { AfterDeleteEvent, AfterSaveEvent, BeforeDeleteEvent, BeforeSaveEvent } from './events';
export type { RecordCountOptions, RecordFindOptions } from './finders';
export { DbRecord, type RecordClass } from './record';
export { Column, Table, type ColumnOptions, type ColumnType, type Schema, type SchemaFields } from './schema';
export { transaction } from './transaction';
