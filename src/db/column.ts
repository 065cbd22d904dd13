import { isDate, isUint8Array } from 'node:util/types';
import { isPlainObject } from '../core/types';
import { asList } from '../http/fields';
import { CASTS, EXPECTED, isScalar, INVALID } from '../model/cast';
import { PersistenceException } from './errors';
import type { ColumnValues } from './schema';

/** `scalar` is a column that declares no type. A host's model has `list` too, and `opaque`, which only it understands. */
export type TypeName = keyof ColumnValues | 'scalar' | 'list' | 'opaque';

export interface ColumnInfo {
  /** The record's field. */
  readonly field: string;
  /** The name in the table. */
  readonly name: string;
  readonly type: TypeName;
  /** For a host's model, the type in the table: a getter or setter makes the field itself `opaque`. */
  readonly storedAs?: TypeName;
  readonly isVirtual?: boolean;
  readonly scale: number;
  readonly nullable: boolean;
  /** The connection's zone, in which Sequelize writes a time. A host's model has none, and reads in its own way. */
  readonly timezone?: string;
  /** What a string must look like for the database to accept it at all, such as a UUID. */
  readonly accepts?: (text: string) => boolean;
}

/** The digits that a double keeps, which is how SQLite stores a decimal. */
export const DOUBLE_DIGITS = 15;
const INT64 = 2n ** 63n;
const TIME_WITHOUT_ZONE = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?$/;

export const isUuid = (text: string): boolean => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text);
const isDay = (value: unknown): boolean =>
  typeof value === 'string' && /^[1-9]\d{3}-\d\d-\d\d$/.test(value) && CASTS.datetime(value) !== INVALID;

/** Casts a value to its column's type, or returns `INVALID`. It never rounds. */
export function castValue({ type, scale, storedAs }: ColumnInfo, value: unknown): unknown {
  switch (type) {
    case 'opaque':
      return value;
    case 'scalar':
      return (isScalar(value) && isStorable(value)) || isDate(value) ? value : INVALID;
    case 'string':
      return isStorable(value) ? CASTS.string(value) : INVALID;
    case 'json':
      return isStorableJson(value) ? value : INVALID;
    case 'bigint':
      return toBigint(value);
    case 'decimal': {
      const text = toDecimal(value, scale);
      return text !== INVALID && (text.split('.')[1]?.length ?? 0) === scale ? text : INVALID;
    }
    case 'datetime': {
      const date = CASTS.datetime(value);
      return date !== INVALID && date.getUTCFullYear() >= 1000 && date.getUTCFullYear() <= 9999 ? date : INVALID;
    }
    case 'date':
      // A host's model also accepts a date with a time, and decides by itself which day that is.
      return isDay(value) || (storedAs && CASTS.datetime(value) !== INVALID) ? value : INVALID;
    case 'uuid':
      return typeof value === 'string' && isUuid(value) ? value.toLowerCase() : INVALID;
    case 'blob':
      if (Buffer.isBuffer(value)) return value;
      return typeof value === 'string' || isUint8Array(value) ? Buffer.from(value) : INVALID;
    case 'list':
      return Array.isArray(value) ? value : isScalar(value) ? asList(value) : INVALID;
    default:
      return CASTS[type](value);
  }
}

const EXPECTATIONS: Partial<Record<TypeName, string>> = {
  ...EXPECTED,
  string: 'text with no NUL or broken character',
  json: 'JSON with no NUL or broken character',
  bigint: 'a whole number of 64 bits',
  date: 'a day, such as 2026-07-01',
  uuid: 'a UUID',
  blob: 'bytes or text',
  list: 'a list',
};

export function expectation({ type, scale }: ColumnInfo): string {
  if (type === 'decimal') return `a number with at most ${scale} decimals`;
  return EXPECTATIONS[type] ?? 'a single value with no NUL character';
}

/** Casts a request's value for comparison with a column. Returns `INVALID` when no row can equal it. */
export function lookupValue(column: ColumnInfo, value: unknown): unknown {
  const { accepts, storedAs: type = column.type } = column;
  if (type === 'json' || type === 'list' || (typeof value === 'boolean' && type !== 'bool')) return INVALID;
  if (!isScalar(value) && typeof value !== 'bigint' && type !== 'datetime' && type !== 'blob') return INVALID;
  // MySQL compares a number with text as numbers, so that 0 equals nearly every row.
  if (type === 'string' || type === 'scalar' || type === 'opaque') {
    const text = String(value);
    return isStorable(text) && (accepts?.(text) ?? true) ? text : INVALID;
  }
  return value === '' ? INVALID : castValue({ ...column, type, storedAs: undefined }, value);
}

/** Converts a driver's value to its column's type. `jsonIsText` says that the driver has not parsed JSON. */
export function readValue(column: ColumnInfo, value: unknown, jsonIsText: boolean): unknown {
  if (value === null || value === undefined) return value;
  const result = convert(column, value, jsonIsText);
  if (result !== INVALID) return result;
  const advice = typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER ? ' without rounding' : '';
  throw new PersistenceException(
    'E_UNREADABLE_VALUE',
    `the column "${column.name}" holds a value that cannot be read as ${column.type}${advice}.`,
  );
}

function convert({ type, scale, timezone }: ColumnInfo, value: unknown, jsonIsText: boolean): unknown {
  switch (type) {
    case 'date':
      return typeof value === 'string' && isDay(value.slice(0, 10)) ? value.slice(0, 10) : INVALID;
    case 'blob':
      return typeof value === 'string' ? Buffer.from(value) : value;
    case 'string':
      return typeof value === 'string' ? value : Buffer.isBuffer(value) ? value.toString() : CASTS.string(value);
    case 'int':
    case 'float':
      return CASTS[type](value);
    case 'bool':
      return CASTS.bool(Buffer.isBuffer(value) ? value[0] : value);
    case 'datetime':
      return readDate(value, timezone);
    case 'json':
      return typeof value === 'string' ? readJson(value, jsonIsText) : value;
    case 'bigint':
      return toBigint(value);
    case 'decimal':
      return toDecimal(typeof value === 'number' ? Number(value.toPrecision(DOUBLE_DIGITS)) : value, scale);
    default:
      return value;
  }
}

function readDate(value: unknown, timezone = '+00:00'): unknown {
  if (timezone !== '+00:00' && typeof value === 'string' && TIME_WITHOUT_ZONE.test(value)) {
    // Loaded here, since piko-express/rest imports this file and must work without Sequelize.
    const { orm } = require('./sequelize') as typeof import('./sequelize');
    // Sequelize's parser for MySQL knows both offsets and named zones.
    const { DATE } = Reflect.get(orm.DataTypes, 'mysql') as { DATE: { parse(field: object, options: object): Date } };
    return CASTS.datetime(DATE.parse({ string: () => value }, { timezone }));
  }
  // The first form is how Sequelize writes to SQLite, and is worth the short cut.
  const direct = (typeof value === 'string' && value.length === 30 && value[23] === ' ') || typeof value === 'number';
  return CASTS.datetime(direct ? new Date(value) : value);
}

function readJson(text: string, jsonIsText: boolean): unknown {
  // A driver parses only what the table declares as JSON, and leaves a text column as it is.
  if (!jsonIsText && !/^[[{]/.test(text)) return text;
  try {
    return JSON.parse(text);
  } catch {
    return jsonIsText ? INVALID : text;
  }
}

/** A primitive that changes when the value does, also when it is changed in place. */
export function fingerprint({ type }: ColumnInfo, value: unknown): unknown {
  if (value === null || value === undefined || (typeof value !== 'object' && type !== 'json')) return value;
  if (type !== 'json' && isDate(value)) return value.getTime();
  if (Buffer.isBuffer(value)) return value.toString('latin1');
  if (type !== 'json' && !Array.isArray(value) && !isPlainObject(value)) return value;
  return JSON.stringify(value, (_key, item: unknown) => (typeof item === 'bigint' ? String(item) : item));
}

/** Whether text can be stored. PostgreSQL refuses NUL, SQLite cuts text off at it, and UTF-8 has no lone surrogates. */
export function isStorable(value: unknown): boolean {
  return typeof value !== 'string' || (!value.includes('\0') && value.isWellFormed());
}

function isStorableJson(value: unknown): boolean {
  let storable = true;
  try {
    const text = JSON.stringify(value, (key, item: unknown) => {
      storable &&= isStorable(key) && isStorable(item) && (typeof item !== 'number' || Number.isFinite(item));
      return item;
    });
    return storable && text !== undefined;
  } catch {
    return false;
  }
}

function toBigint(value: unknown): string | typeof INVALID {
  const exact =
    typeof value === 'string'
      ? /^\s*[+-]?\d{1,20}\s*$/.test(value)
      : typeof value === 'bigint' || Number.isSafeInteger(value);
  if (!exact) return INVALID;
  const number = BigInt(value as string);
  return number >= -INT64 && number < INT64 ? String(number) : INVALID;
}

/** Formats a decimal with at least `scale` digits after the point, and drops trailing zeros beyond those. */
function toDecimal(value: unknown, scale: number): string | typeof INVALID {
  const text =
    typeof value === 'number'
      ? value.toLocaleString('en', { useGrouping: false, maximumSignificantDigits: 17 })
      : value;
  const parts =
    typeof text === 'string' && text.length < 200 ? /^([+-]?)(?=\.?\d)0*(\d*)(?:\.(\d*?)0*)?$/.exec(text.trim()) : null;
  if (!parts) return INVALID;
  const [, sign, whole, fraction = ''] = parts;
  const decimals = fraction.padEnd(scale, '0');
  return `${sign === '-' && (whole || fraction) ? '-' : ''}${whole || '0'}${decimals && '.'}${decimals}`;
}
