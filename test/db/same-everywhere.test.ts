import { DataTypes } from 'sequelize';
import { DbRecord, transaction } from 'piko-express/db';
import { coded, onEachDatabase, saved, useTables } from '../support/databases';

onEachDatabase(({ db, table }) => {
  const onSqlite = db.getDialect() === 'sqlite';
  const data = { type: 'json', name: 'the_data' };
  class Box extends DbRecord.define({
    tableName: table('box'),
    schema: { id: 'int', label: 'string', serial: 'bigint', weight: { type: 'bigint', name: 'grams' }, data },
  }) {}
  class Item extends DbRecord.define({
    tableName: table('item'),
    schema: { id: 'int', boxId: 'int', serial: 'bigint', data },
  }) {}
  Box.model(db).hasMany(Item.model(db), { as: 'items', foreignKey: 'boxId' });

  const TicketModel = db.define(
    'Ticket',
    {
      label: DataTypes.STRING,
      day: DataTypes.DATEONLY,
      time: DataTypes.TIME,
      price: DataTypes.DECIMAL(30, 2),
      points: DataTypes.DECIMAL,
      seat: {
        type: DataTypes.INTEGER,
        get() {
          return this.getDataValue('seat');
        },
      },
    },
    { tableName: table('ticket'), paranoid: true },
  );
  TicketModel.afterCreate(({ label }) => (label === 'fail' ? Promise.reject(new Error('hook')) : undefined));
  class Ticket extends DbRecord.from(TicketModel) {}
  useTables(db, Box, Item, Ticket);

  const box = (values = {}) => saved(new Box(db), values);
  const ticket = (values = {}) => saved(new Ticket(), values);
  const rolledBack = (task) =>
    expect(transaction(db, async () => (await task(), Promise.reject(new Error('undo'))))).rejects.toThrow('undo');

  it.each(['serial', 'weight'])('sorts the bigint %s as a number', async (field) => {
    for (const value of ['10', '9', '100']) await box({ [field]: value });
    const sorted = async (order) => (await Box.findAll({ db, order })).map((each) => each[field]);
    expect(await sorted([field])).toEqual(['9', '10', '100']);
    expect(await sorted([[field, 'DESC']])).toEqual(['100', '10', '9']);
  });

  it.each([['[1]'], ['{"a":1}'], ['12'], [12], [{ a: '[1]' }]])('keeps the JSON %j under include', async (value) => {
    const values = { data: value, serial: '9007199254740993' };
    const { id } = await box({ data: value });
    await saved(new Item(db), { boxId: id, ...values });
    const found = await Box.findByPk(id, { db, include: 'items' });
    expect([found.data, found.items[0].toArray()]).toEqual([value, expect.objectContaining(values)]);
  });

  it('gives no column that was not selected when it reads a bigint again', async () => {
    await box({ serial: '9007199254740993', weight: '5' });
    const [found] = await Box.findAll({ db, attributes: ['id', 'serial'], include: 'items' });
    expect([found.serial, found.weight]).toEqual(['9007199254740993', null]);
  });

  it('takes a limit and an offset in digits, and no other text', async () => {
    for (const label of ['a', 'b', 'c']) await box({ label });
    expect(await Box.findAll({ db, order: ['id'], limit: '1', offset: '1' })).toMatchObject([{ label: 'b' }]);
    for (const limit of ['', ' ', true, [1], 1.5]) {
      await expect(Box.findAll({ db, limit })).rejects.toEqual(coded('E_INVALID_OPTION', /limit/));
    }
  });

  it('matches nothing for NUL in a condition, or on SQLite names it', async () => {
    await box({ label: 'a' });
    const result = await Box.findAll({ db, where: { label: 'a\0b' } }).catch((error) => error);
    expect(result).toEqual(onSqlite ? coded('E_INVALID_VALUE', /NUL/) : []);
  });

  it.each([Box, Ticket])('inserts the key 0 of %p once, and leaves no row from a second try', async (Type) => {
    const zero = () => Object.assign(new Type(db), { id: 0 });
    await rolledBack(() => saved(zero()));
    expect((await saved(zero())).id).toBe(0);
    await expect(zero().insert()).rejects.toEqual(coded('E_UNIQUE_VIOLATION'));
    expect((await Type.findAll({ db })).map(({ id }) => id)).toEqual([0]);
  });

  it("takes '' as an empty key of a host's model, not as 0", async () => {
    await ticket({ id: 0, label: 'zero' });
    expect((await ticket({ id: '', label: 'new' })).id).toBeGreaterThan(0);
    expect((await new Ticket().load(0)).label).toBe('zero');
  });

  it.each([
    ['seat', '0', 'abc'],
    ['points', '0', 'abc'],
    ['day', '2020-01-02', 'abc'],
    ['day', '2020-03-01', '2020-02-30'],
    ['time', '00:00:00', 'abc'],
  ])("looks up a host's %s by its stored type: %p, but not %p", async (field, right, wrong) => {
    const { id } = await ticket({ [field]: right });
    expect((await Ticket.findOne({ [field]: right })).id).toBe(id);
    expect(await Ticket.findOne({ [field]: wrong })).toBeNull();
  });

  it("keeps a long decimal of a host's model, or on SQLite refuses it", async () => {
    const price = '12345678901234567.89';
    const result = await ticket({ price }).then(
      async ({ id }) => (await new Ticket().load(id)).price,
      (error) => error,
    );
    expect(result).toEqual(onSqlite ? coded('E_INVALID_VALUE', /price/) : price);
  });

  it('deletes softly again after a rollback', async () => {
    const record = await ticket();
    await rolledBack(() => record.delete());
    expect([record.deletedAt, await record.delete(), await Ticket.count()]).toEqual([null, true, 0]);
  });

  it("saves again after a model's after hook has rolled its insert back", async () => {
    const record = Object.assign(new Ticket(), { label: 'fail' });
    await expect(transaction(db, () => record.save())).rejects.toThrow('hook');
    await saved(record, { label: 'fine' });
    expect(await Ticket.findAll()).toMatchObject([{ label: 'fine' }]);
  });
});
