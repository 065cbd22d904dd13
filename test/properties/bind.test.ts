import fc from 'fast-check';
import { Model } from 'piko-express';
import { DbRecord } from 'piko-express/db';
import { Sequelize } from 'sequelize';
import { sqliteFile } from '../support/databases';
import { check } from './seeded';

class Form extends Model {
  static types = { int: 'int?', json: 'json?' };
  int = null;
  json = null;
  float = 0;
  string = '';
  bool = false;
  datetime = new Date(0);
  list = [];
  object = {};
  untyped = null;
  _secret = 'kept';
}

const COLUMNS = ['int', 'float', 'string', 'bool', 'datetime', 'json', 'bigint', 'decimal'];

class Row extends DbRecord {
  static tableName = 'row';
  static schema = { id: 'int', ...Object.fromEntries(COLUMNS.map((type) => [type, type])) };
}

const db = new Sequelize(sqliteFile(), { logging: false });
afterAll(() => db.close());

const MEMBERS = ['__proto__', 'constructor', 'prototype', 'toString', 'valueOf', 'toJSON', 'bind', 'scenario'];
const key = fc.constantFrom(...COLUMNS, ...MEMBERS, 'list', 'object', 'untyped', '_secret', 'id', 'polluted');
const nearMiss = fc.oneof(
  fc.stringMatching(/^ ?[+-]?\d{0,22}\.?\d{0,4}(e[+-]?\d{1,4})?$/),
  fc.stringMatching(/^\d{4}-[01]\d-[0-3]\d(T[0-2]\d:[0-6]\d(Z|[+-]\d\d)?)?$/),
);
const exotic = { withBigInt: true, withDate: true, withMap: true, withNullPrototype: true, withTypedArray: true };
const anything = fc.anything({ key, maxDepth: 2, withBoxedValues: true, stringUnit: 'binary', ...exotic });
// fromEntries makes `__proto__` a key like any other, as JSON.parse does.
const objectOf = (values) => fc.array(fc.tuple(key, values), { maxLength: 12 }).map(Object.fromEntries);
const data = fc.oneof({ arbitrary: objectOf(fc.oneof(anything, nearMiss, objectOf(anything))), weight: 5 }, anything);

/** Every member of the prototypes that a bind could reach. */
function prototypeMembers() {
  const types = [Object, Array, Function, Date, String, Model, DbRecord, Form, Row];
  return [...types, ...types.map((type) => type.prototype)].flatMap((owner) =>
    Reflect.ownKeys(owner).flatMap((name) => [name, Object.getOwnPropertyDescriptor(owner, name).value]),
  );
}

test.each([
  ['a model', () => new Form()],
  ['a record', () => new Row(db)],
])('bind on %s never throws, touches a prototype or adds a field', (_name, create) => {
  const untouched = create();
  const before = prototypeMembers();
  check(
    fc.property(data, (input) => {
      const model = create().bind(input);
      expect(Object.getPrototypeOf(model)).toBe(Object.getPrototypeOf(untouched));
      expect(Reflect.ownKeys(model)).toEqual(Reflect.ownKeys(untouched));
      expect([model.scenario, model._secret, model.id]).toEqual(['default', untouched._secret, untouched.id]);
      for (const field of Object.keys(model.getErrors())) expect(model[field]).toEqual(untouched[field]);
      const after = prototypeMembers();
      expect(after.length).toBe(before.length);
      expect(after.filter((member, index) => !Object.is(member, before[index]))).toEqual([]);
    }),
    1000,
  );
});
