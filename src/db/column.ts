import { isDate } from 'node:util/types';
import { CASTS, EXPECTED, isScalar, UNFIT } from '../model/cast';
import { invalidValue, PersistenceException } from './errors';
import type { ColumnValues } from './schema';

/** `scalar` is a column that declares no type; `opaque` is one of a host's model that only that model understands. */
export type TypeName = keyof ColumnValues | 'scalar' | 'opaque';

export interface ColumnInfo {
  /** The record's field. */
  readonly field: string;
  /** The name in the table. */
  readonly name: string;
  readonly type: TypeName;
  /** The type in the table, where a host's getter or setter makes the field `opaque`. */
  readonly storedAs?: TypeName;
  readonly scale: number;
  readonly nullable: boolean;
  /** What a string must look like for the database to accept it at all, such as a UUID. */
  readonly accepts?: (text: string) => boolean;
}

export const TYPE_NAMES = ['int', 'float', 'string', 'bool', 'datetime', 'json', 'bigint', 'decimal'] as const;
/** The digits that a double keeps, which is how SQLite stores a decimal. */
const DOUBLE_DIGITS = 15;
const INT64 = 2n ** 63n;

/** A value as its column's type has it, or `UNFIT`. It never rounds. */
export function castValue({ type, scale }: ColumnInfo, value: unknown): unknown {
  switch (type) {
    case 'opaque':
      return value;
    case 'scalar':
      return (isScalar(value) && isStorable(value)) || isDate(value) ? value : UNFIT;
    case 'string':
      return isStorable(value) ? CASTS.string(value) : UNFIT;
    case 'json':
      return isStorableJson(value) ? value : UNFIT;
    case 'bigint':
      return toBigint(value);
    case 'decimal': {
      const text = toDecimal(value, scale);
      return text !== UNFIT && (text.split('.')[1]?.length ?? 0) === scale ? text : UNFIT;
    }
    case 'datetime': {
      const date = CASTS.datetime(value);
      return date !== UNFIT && date.getUTCFullYear() >= 1000 && date.getUTCFullYear() <= 9999 ? date : UNFIT;
    }
    default:
      return CASTS[type](value);
  }
}

export function expectation({ type, scale }: ColumnInfo): string {
  switch (type) {
    case 'bigint':
      return 'a whole number of 64 bits';
    case 'decimal':
      return `a number with at most ${scale} decimals`;
    case 'string':
    case 'json':
      return `${EXPECTED[type]} with no NUL or broken character`;
    case 'scalar':
    case 'opaque':
      return 'a single value with no NUL character';
    default:
      return EXPECTED[type];
  }
}

/** A request's value, fit to be compared with a column, or `UNFIT` when no row can equal it. */
export function lookupValue(column: ColumnInfo, value: unknown): unknown {
  const { accepts, storedAs: type = column.type } = column;
  if (type === 'json' || (typeof value === 'boolean' && type !== 'bool')) return UNFIT;
  if (!isScalar(value) && typeof value !== 'bigint' && !(isDate(value) && type === 'datetime')) return UNFIT;
  // MySQL compares a number with text as numbers, so that 0 equals nearly every row.
  if (type === 'string' || type === 'scalar' || type === 'opaque') {
    const text = String(value);
    return isStorable(text) && (accepts?.(text) ?? true) ? text : UNFIT;
  }
  return value === '' ? UNFIT : castValue({ ...column, type }, value);
}

/** Refuses a decimal that SQLite would round. */
export function checkDigits(owner: string, column: ColumnInfo, value: unknown, dialect: string): void {
  if (dialect !== 'sqlite' || (column.storedAs ?? column.type) !== 'decimal' || typeof value !== 'string') return;
  const digits = value
    .replace(/(\.\d*?)0+$/, '$1')
    .replace(/\D/g, '')
    .replace(/^0+/, '');
  if (digits.length > DOUBLE_DIGITS)
    throw invalidValue(owner, column.field, `at most ${DOUBLE_DIGITS} digits long on SQLite`);
}

/** A driver's value as its column's type has it. `jsonIsText` says that the driver has not parsed JSON. */
export function readValue(column: ColumnInfo, value: unknown, jsonIsText: boolean): unknown {
  if (value === null || value === undefined) return value;
  const result = convert(column, value, jsonIsText);
  if (result !== UNFIT) return result;
  const advice = typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER ? ' without rounding' : '';
  throw new PersistenceException(
    'E_UNREADABLE_VALUE',
    `the column "${column.name}" holds a value that cannot be read as ${column.type}${advice}.`,
  );
}

function convert({ type, scale }: ColumnInfo, value: unknown, jsonIsText: boolean): unknown {
  switch (type) {
    case 'string':
      return typeof value === 'string' ? value : Buffer.isBuffer(value) ? value.toString() : CASTS.string(value);
    case 'int':
    case 'float':
      return CASTS[type](value);
    case 'bool':
      return CASTS.bool(Buffer.isBuffer(value) ? value[0] : value);
    case 'datetime':
      return readDate(value);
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

function readDate(value: unknown): unknown {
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
    return jsonIsText ? UNFIT : text;
  }
}

/** A primitive that changes when the value does, also when a date or JSON is changed in place. */
export function fingerprint({ type }: ColumnInfo, value: unknown): unknown {
  if (value === null || value === undefined) return value;
  if (type === 'json') return JSON.stringify(value);
  return typeof value === 'object' && isDate(value) ? value.getTime() : value;
}

/** PostgreSQL refuses NUL and SQLite cuts text off at it; half a surrogate pair has no UTF-8 form. */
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

function toBigint(value: unknown): string | typeof UNFIT {
  const exact =
    typeof value === 'string'
      ? /^\s*[+-]?\d{1,20}\s*$/.test(value)
      : typeof value === 'bigint' || Number.isSafeInteger(value);
  if (!exact) return UNFIT;
  const number = BigInt(value as string);
  return number >= -INT64 && number < INT64 ? String(number) : UNFIT;
}

/** With at least `scale` decimals, and more only where they are not zero. */
function toDecimal(value: unknown, scale: number): string | typeof UNFIT {
  const text =
    typeof value === 'number'
      ? value.toLocaleString('en', { useGrouping: false, maximumSignificantDigits: 17 })
      : value;
  const parts =
    typeof text === 'string' && text.length < 200 ? /^([+-]?)(?=\.?\d)0*(\d*)(?:\.(\d*?)0*)?$/.exec(text.trim()) : null;
  if (!parts) return UNFIT;
  const [, sign, whole, fraction = ''] = parts;
  const decimals = fraction.padEnd(scale, '0');
  return `${sign === '-' && (whole || fraction) ? '-' : ''}${whole || '0'}${decimals && '.'}${decimals}`;
}
