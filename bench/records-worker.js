const { AsyncLocalStorage } = require('node:async_hooks');
const { DataTypes } = require('sequelize');
const { temporaryDatabase } = require('./database');
const { answer, cpuSeconds, options } = require('./process');

const ROWS = 1000;
const db = temporaryDatabase();

const Model = db.define(
  'Item',
  {
    name: DataTypes.TEXT,
    stock: DataTypes.INTEGER,
    price: DataTypes.DOUBLE,
    active: DataTypes.BOOLEAN,
    added: DataTypes.DATE,
  },
  { tableName: 'item', timestamps: false },
);
const valuesOf = (index) => ({
  name: `Item ${index}`,
  stock: index,
  price: index / 4,
  active: index % 2 === 0,
  added: new Date(index * 1e9),
});

function sequelizeApi() {
  return {
    load: (id) => Model.findByPk(id),
    insert: (values) => Model.create(values),
    findAll: () => Model.findAll(),
  };
}

function recordApi() {
  const { DbRecord } = require('piko-express/db');
  const schema = { id: 'int', name: 'string', stock: 'int', price: 'float', active: 'bool', added: 'datetime' };
  const Base = options().records === 'wrapped' ? DbRecord.from(Model) : DbRecord.define({ tableName: 'item', schema });
  class Item extends Base {}
  return {
    load: (id) => new Item(db).load(id),
    insert: (values) => Object.assign(new Item(db), values).save(),
    findAll: () => Item.findAll({ db }),
  };
}

async function main() {
  // In an application both sides run in a request's scope, which on Node 20 costs every promise a little.
  new AsyncLocalStorage().run({}, () => undefined);
  // Waiting for the disk costs both sides the same, and would hide the difference.
  await db.query('PRAGMA synchronous = OFF');
  await Model.sync();
  await Model.bulkCreate(Array.from({ length: ROWS }, (_, index) => valuesOf(index)));
  const api = options().records ? recordApi() : sequelizeApi();
  const edited = await api.load(1);
  const operation = {
    load: (index) => api.load((index % ROWS) + 1),
    update: () => ((edited.stock += 1), edited.save()),
    findAll: api.findAll,
    insert: (index) => api.insert(valuesOf(index % ROWS)),
  }[options().operation];
  let count = 0;
  const repeat = async () => {
    for (;;) await operation(count++);
  };
  answer(
    { rows: JSON.stringify(await api.findAll()) },
    { begin: () => (void repeat(), true), progress: () => ({ count, cpu: cpuSeconds() }) },
  );
}

main();
