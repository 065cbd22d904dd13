import { DataTypes, QueryTypes, Sequelize } from 'sequelize';
import { DbRecord } from 'piko-express/db';
import { coded, onEachDatabase, saved, useTables } from '../support/databases';

const TEXT = `it's "quoted" \\ $1 $$ $name :name ? 😀 `;

const VALUES = {
  int: [0, -2147483648, 2147483647, null],
  float: [0, 0.1 + 0.2, -1e-7, 1.5e300, null],
  string: ['', '0', '10.10', 'null', TEXT, 'x'.repeat(5000), null],
  bool: [false, true, null],
  datetime: [new Date('2031-03-30T01:30:00.123+09:30'), new Date(0), new Date('1901-01-01T00:00:00Z'), null],
  json: [{ a: [1, null, { b: TEXT }] }, [], 'text', '123', '', 0, 0.1 + 0.2, false, null],
  bigint: ['9007199254740993', '-9223372036854775808', '0', null],
  decimal: ['10.10', '0.00', '-0.05', '1234567890123.45', null],
  date: ['2026-07-01', '1000-01-01', '2024-02-29', null],
  uuid: ['0a1b2c3d-0000-4000-8000-00000000000f', null],
  blob: [Buffer.from([0, 255, 39, 36]), Buffer.alloc(0), null],
};

onEachDatabase(({ db, url, table }) => {
  const schema = Object.fromEntries(Object.keys(VALUES).map((type) => [`a_${type}`, type]));
  class Sample extends DbRecord.define({
    tableName: table('sample'),
    schema: { id: 'int', parentId: 'int', ...schema },
  }) {}
  class Big extends DbRecord.define({
    tableName: table('big'),
    schema: { id: 'bigint', rate: { type: 'decimal', scale: 4 } },
  }) {}
  Sample.model(db).belongsTo(Sample.model(db), { as: 'parent', foreignKey: 'parentId', constraints: false });
  useTables(db, Sample, Big);

  it.each(Object.entries(VALUES).flatMap(([type, values]) => values.map((value) => [type, value])))(
    'reads back the %s %#, inserted or updated, raw, included or from an instance',
    async (type, value) => {
      const field = `a_${type}`;
      const inserted = await saved(new Sample(db), { [field]: value });
      const updated = await saved(new Sample(db), {
        [field]: VALUES[type].find((other) => other !== value),
        parentId: inserted.id,
      });
      await saved(updated, { [field]: value });
      expect((await new Sample(db).load(inserted.id))[field]).toEqual(value);
      expect((await new Sample(db).load(updated.id))[field]).toEqual(value);
      const joined = await Sample.findByPk(updated.id, { db, include: 'parent' });
      expect([joined[field], joined.parent[field]]).toEqual([value, value]);
      // A hook takes a query off the raw path.
      db.addHook('afterFind', 'instances', () => undefined);
      const built = await new Sample(db).load(inserted.id).finally(() => db.removeHook('afterFind', 'instances'));
      expect(built.toArray()).toEqual((await new Sample(db).load(inserted.id)).toArray());
      if (value !== null && type !== 'json') expect(await Sample.findOne({ [field]: value }, { db })).not.toBeNull();
    },
  );

  it('casts the rows of a custom query', async () => {
    const values = {
      a_bool: false,
      a_json: { a: 1 },
      a_decimal: '10.10',
      a_datetime: VALUES.datetime[0],
      a_bigint: '5',
    };
    await saved(new Sample(db), values);
    const rows = await db.query(`SELECT * FROM ${Sample.tableName}`, { type: QueryTypes.SELECT });
    expect(Sample.hydrate(rows, { db })[0].toArray()).toMatchObject(values);
  });

  it('notices JSON and dates that were changed in place', async () => {
    const { id } = await saved(new Sample(db), { a_json: { tags: ['a'] }, a_datetime: new Date(0) });
    const sample = await new Sample(db).load(id);
    sample.a_json.tags.push('b');
    sample.a_datetime.setTime(1000);
    await sample.save();
    expect((await new Sample(db).load(id)).toArray()).toMatchObject({
      a_json: { tags: ['a', 'b'] },
      a_datetime: new Date(1000),
    });
  });

  it('keeps an instant on a connection in another time zone', async () => {
    const eastern = new Sequelize(url, { logging: false, ...(db.getDialect() !== 'sqlite' && { timezone: '+05:30' }) });
    try {
      const { id } = await saved(new Sample(eastern), { a_datetime: '2031-01-01T00:30:00-08:00' });
      expect((await new Sample(eastern).load(id)).a_datetime).toEqual(new Date('2031-01-01T08:30:00Z'));
    } finally {
      await eastern.close();
    }
  });

  it('tells neighbouring keys past 2^53 apart', async () => {
    await saved(new Big(db), { id: '9007199254740992', rate: '1' });
    await saved(await saved(new Big(db), { id: 9007199254740993n }), { rate: 0.25 });
    const all = await Big.findAll({ db, order: ['id'] });
    expect(all.map((big) => big.toArray())).toEqual([
      { id: '9007199254740992', rate: '1.0000' },
      { id: '9007199254740993', rate: '0.2500' },
    ]);
  });

  it.each([
    ['a_decimal', '0.125'],
    ['a_bigint', 2 ** 53 + 2],
    ['a_bigint', '9223372036854775808'],
    ['a_date', '2026-02-30'],
    ['a_date', new Date(0)],
    ['a_uuid', 'abc'],
    ['a_blob', { length: 5 }],
    ['a_float', Infinity],
    ['a_json', { text: 'a\0b' }],
    ['a_datetime', new Date(NaN)],
  ])('refuses rather than alters %s = %p', (field, value) => {
    expect(() => (new Sample(db)[field] = value)).toThrow(coded('E_INVALID_VALUE', new RegExp(field)));
  });

  it('keeps a long decimal exactly, or on SQLite refuses it', async () => {
    const sample = Object.assign(new Sample(db), { a_decimal: '12345678901234567.89' });
    if (db.getDialect() === 'sqlite')
      await expect(sample.save()).rejects.toEqual(coded('E_INVALID_VALUE', /15 digits/));
    else expect((await new Sample(db).load((await saved(sample)).id)).a_decimal).toBe('12345678901234567.89');
  });

  it('refuses to read as an int what does not fit one', async () => {
    const tableName = table('wide');
    await db
      .getQueryInterface()
      .createTable(tableName, { id: { type: DataTypes.INTEGER, primaryKey: true }, n: DataTypes.BIGINT });
    await db.query(`INSERT INTO ${tableName} VALUES (1, 9007199254740993)`);
    class Wide extends DbRecord.define({ tableName, schema: { id: 'int', n: 'int' } }) {}
    await expect(new Wide(db).load(1)).rejects.toEqual(coded('E_UNREADABLE_VALUE', /"n"/));
  });
});
