import express from 'express';
import { DataTypes } from 'sequelize';
import { Controller } from 'piko-express';
import { DbRecord, transaction } from 'piko-express/db';
import { coded, onEachDatabase, saved, useTables } from '../support/databases';
import { mount } from '../support/http';
import { site } from '../support/site';

onEachDatabase(({ db, table }) => {
  test('an included row never skips the fields() of a record class that has not been used yet', async () => {
    const Writer = db.define('Writer', { hash: DataTypes.STRING }, { tableName: table('writer') });
    const Essay = db.define('Essay', {}, { tableName: table('essay') });
    Essay.belongsTo(Writer, { as: 'writer' });
    for (const model of [Writer, Essay]) await model.sync();
    await Essay.create({ writer: { hash: 'secret' } }, { include: 'writer' });
    class Author extends DbRecord.from(Writer) {
      fields() {
        return ['id'];
      }
    }
    const json = async (include) => JSON.stringify((await DbRecord.from(Essay).findAll({ include }))[0].writer);
    await expect(json('writer')).rejects.toEqual(coded('E_UNKNOWN_RECORD_CLASS', /Writer/));
    expect([await json({ model: Author, as: 'writer' }), await json('writer')]).toEqual(['{"id":1}', '{"id":1}']);
  });

  const BuyerModel = db.define(
    'Buyer',
    {
      id: { type: DataTypes.UUID, primaryKey: true, defaultValue: DataTypes.UUIDV4 },
      name: DataTypes.STRING,
      secret: DataTypes.STRING,
    },
    { tableName: table('buyer'), defaultScope: { where: { name: { [Symbol.for('ne')]: 'hidden' } } } },
  );
  const OrderModel = db.define(
    'Order',
    {
      email: {
        type: DataTypes.STRING(100),
        unique: true,
        allowNull: false,
        validate: { isEmail: { msg: 'Not an address' } },
      },
      code: {
        type: DataTypes.STRING,
        get() {
          return `#${this.getDataValue('code')}`;
        },
      },
      quantity: { type: DataTypes.INTEGER, defaultValue: 1 },
      total: DataTypes.DECIMAL(10, 2),
      serial: DataTypes.BIGINT,
      extras: DataTypes.JSON,
    },
    { tableName: table('order'), paranoid: true, version: true, underscored: true },
  );
  OrderModel.belongsTo(BuyerModel, { as: 'buyer' });
  class Audit extends DbRecord.define({ tableName: table('audit'), schema: { id: 'int', email: 'string' } }) {}
  OrderModel.beforeCreate((order) => order.setDataValue('code', `${order.getDataValue('code') ?? ''}hooked`));
  OrderModel.afterCreate((order) => saved(new Audit(db), { email: order.email }));

  class Order extends DbRecord.from(OrderModel) {}
  class Buyer extends DbRecord.from(BuyerModel) {
    fields() {
      return ['name'];
    }
  }
  useTables(db, Buyer, Order, Audit);
  const order = (values = {}) => saved(new Order(), { email: 'a@shop.example', ...values });

  it('shares a table with an old Express route', async () => {
    class DefaultController extends Controller {
      async indexAction({ id }) {
        return saved((await this.create(Order).load(id)).bind(this.request.getParsedBody()));
      }
    }
    const old = express
      .Router()
      .post('/old', async (_req, res) => res.json(await OrderModel.create({ email: 'old@shop.example' })));
    const client = await mount(old, site({ default: DefaultController }));
    const { id, createdAt } = (await client.post('/old')).body;
    const form = { quantity: '3', createdAt: '2001-01-01', deletedAt: '2001-01-01', version: 40 };
    expect((await client.post(`/site?id=${id}`).type('form').send(form)).body).toMatchObject({
      email: 'old@shop.example',
      quantity: 3,
    });
    const stored = await OrderModel.findByPk(id);
    expect([stored.quantity, stored.version, stored.createdAt.getUTCFullYear()]).toEqual([
      3,
      1,
      new Date(createdAt).getUTCFullYear(),
    ]);
    await client.post('/site?id=abc').expect(404);
  });

  it("runs the model's defaults, hooks, getters and timestamps", async () => {
    const { id } = await order();
    expect((await new Order().load(id)).toArray()).toMatchObject({
      code: '#hooked',
      quantity: 1,
      createdAt: expect.any(Date),
    });
    expect(await Audit.count({ db })).toBe(1);
  });

  it("gives the model's validation errors, and saves once they are mended", async () => {
    const record = Object.assign(new Order(), { email: 'nonsense' });
    expect([await record.save(), record.getErrors(), await OrderModel.count()]).toEqual([
      false,
      { email: 'Not an address' },
      0,
    ]);
    await saved(record, { email: 'a@shop.example' });
    expect(record.getErrors()).toEqual({});
  });

  it('names a duplicate and NUL, and does not apply a hook twice on the next attempt', async () => {
    await order();
    const record = Object.assign(new Order(), { email: 'a@shop.example' });
    await expect(record.save()).rejects.toEqual(coded('E_UNIQUE_VIOLATION', /email is already taken/));
    await expect(Object.assign(new Order(), { email: 'c@shop.example', code: 'a\0' }).save()).rejects.toEqual(
      coded('E_INVALID_VALUE', /code/),
    );
    expect((await saved(record, { email: 'b@shop.example' })).code).toBe('#hooked');
  });

  it('deletes softly', async () => {
    const record = await order();
    const twin = await new Order().load(record.id);
    expect([await record.delete(), await Order.findByPk(record.id)]).toEqual([true, null]);
    expect((await Order.findByPk(record.id, { paranoid: false })).deletedAt).not.toBeNull();
    await expect(Object.assign(twin, { quantity: 2 }).save()).rejects.toEqual(coded('E_ROW_GONE'));
  });

  it('keeps the optimistic lock', async () => {
    const record = await order();
    await (await OrderModel.findByPk(record.id)).update({ quantity: 5 });
    await expect(Object.assign(record, { quantity: 9 }).save()).rejects.toEqual(coded('E_STALE_RECORD'));
    expect((await record.load(record.id)).quantity).toBe(5);
    await saved(await saved(record), { quantity: 9 });
  });

  it('reads exact numbers, and notices JSON changed in place', async () => {
    const { id } = await order({ total: '10.10', serial: '9007199254740993', extras: { gift: false } });
    const record = await new Order().load(id);
    record.extras.gift = true;
    await record.save();
    expect((await new Order().load(id)).toArray()).toMatchObject({
      total: '10.10',
      serial: '9007199254740993',
      extras: { gift: true },
    });
  });

  it('updates the row that an assigned key names, and inserts when it names none', async () => {
    const { id } = await order({ quantity: 4 });
    await saved(new Order(), { id, total: 5 });
    await order({ id: id + 100, email: 'b@shop.example' });
    const all = await Order.findAll({ order: ['id'] });
    expect(all.map((each) => [each.id, each.quantity, each.total])).toEqual([
      [id, 4, '5.00'],
      [id + 100, 1, null],
    ]);
  });

  it('follows the default scope, and takes a malformed UUID as no match', async () => {
    const [shown, hidden] = [await saved(new Buyer(), { name: 'Ada' }), await saved(new Buyer(), { name: 'hidden' })];
    const found = await Promise.all([shown.id, hidden.id, 'abc'].map((id) => Buyer.findByPk(id)));
    expect(found.map((buyer) => buyer?.name)).toEqual(['Ada', undefined, undefined]);
  });

  it('wraps included rows in their record class, whose fields() then apply', async () => {
    const buyer = await saved(new Buyer(), { name: 'Ada', secret: 'hash' });
    await order({ buyerId: buyer.id });
    const [found] = await Order.findAll({ include: { model: Buyer, as: 'buyer' } });
    expect(JSON.parse(JSON.stringify(found)).buyer).toEqual({ name: 'Ada' });
  });

  it('joins a transaction with what its hooks write, and can be saved again after a rollback', async () => {
    const record = Object.assign(new Order(), { email: 'a@shop.example' });
    await expect(transaction(db, async () => (await record.save(), Promise.reject(new Error('undo'))))).rejects.toThrow(
      'undo',
    );
    expect([await Order.count(), await Audit.count({ db }), record.isNewRecord]).toEqual([0, 0, true]);
    await saved(record);
    expect([await Order.count(), await Audit.count({ db })]).toEqual([1, 1]);
  });
});
