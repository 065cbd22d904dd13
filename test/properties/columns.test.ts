import fc from 'fast-check';
import { DbRecord } from 'piko-express/db';
import { onEachDatabase, useTables } from '../support/databases';
import { check, textWith } from './seeded';

const text = fc.oneof(
  textWith("'", '"', '\\', '$1', '$$', ' $a', '?', ':a', '%', '\r\n', ' ', '😀').filter((each) => !each.includes('\0')),
  fc.constantFrom('', 'null', 'true', '1', '1.0', '007', '[]', '{"a":1}', '"quoted"', '2024-02-29 10:00:00', 'NaN'),
);
// Adding zero turns -0, which neither SQL nor JSON keeps, into 0.
const float = fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0);
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(text, float, fc.maxSafeInteger(), fc.boolean(), fc.constant(null)),
    fc.array(tie('json'), { maxLength: 3 }),
    fc.dictionary(text, tie('json'), { maxKeys: 3, noNullPrototype: true }),
  ),
}));

function decimal(digits) {
  const limit = 10n ** BigInt(digits) - 1n;
  return fc.bigInt(-limit, limit).map((cents) => {
    const figures = String(cents < 0n ? -cents : cents).padStart(3, '0');
    return `${cents < 0n ? '-' : ''}${figures.slice(0, -2)}.${figures.slice(-2)}`;
  });
}

/** For each type, all that the column made by `sync()` holds on this database. */
const valuesOn = (dialect) => ({
  int: dialect === 'sqlite' ? fc.maxSafeInteger() : fc.integer(),
  float,
  string: text,
  bool: fc.boolean(),
  datetime: fc.date({ min: new Date('1000-01-01'), max: new Date('9999-12-31T23:59:59.999Z'), noInvalidDate: true }),
  json,
  bigint: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String),
  date: fc
    .date({ min: new Date('1000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
    .map((date) => date.toISOString().slice(0, 10)),
  uuid: fc.uuid(),
  blob: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  decimal: decimal(dialect === 'sqlite' ? 15 : 38),
});

onEachDatabase(({ db, table }) => {
  describe.each(Object.entries(valuesOn(db.getDialect())))('a column of type %s', (type, values) => {
    class Box extends DbRecord.define({ tableName: table(type), schema: { id: 'int', content: `${type}?` } }) {}
    useTables(db, Box);

    test('gives back any value, after an insert and after an update', () => {
      const value = fc.option(values, { freq: 10 });
      return check(
        fc.asyncProperty(value, value, async (first, second) => {
          const box = new Box(db);
          for (const content of [first, second]) {
            box.content = content;
            expect(await box.save()).toBe(true);
            expect((await new Box(db).load(box.id)).content).toEqual(content);
            expect((await Box.findAll({ db, where: { id: box.id } }))[0].content).toEqual(content);
          }
        }),
        25,
      );
    });
  });
});
