const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { DataTypes, Sequelize } = require('sequelize');
const { answer, cpuSeconds, options } = require('./process');

const ROWS = 1000;
const folder = mkdtempSync(join(tmpdir(), 'piko-bench-'));
const db = new Sequelize({ dialect: 'sqlite', storage: join(folder, 'bench.sqlite'), logging: false });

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
  class Item extends DbRecord.define({ tableName: 'item', schema }) {}
  return {
    load: (id) => new Item(db).load(id),
    insert: (values) => Object.assign(new Item(db), values).save(),
    findAll: () => Item.findAll({ db }),
  };
}

/** Operations for each second of CPU. */
async function rate(count, operation) {
  const before = cpuSeconds();
  for (let index = 0; index < count; index++) await operation(index);
  return count / (cpuSeconds() - before);
}

async function main() {
  // Waiting for the disk costs both sides the same, and would hide the difference.
  await db.query('PRAGMA synchronous = OFF');
  await Model.sync();
  await Model.bulkCreate(Array.from({ length: ROWS }, (_, index) => valuesOf(index)));
  const api = options().records ? recordApi() : sequelizeApi();
  const edited = await api.load(1);
  answer(
    { rows: JSON.stringify(await api.findAll()) },
    {
      load: () => rate(ROWS, (index) => api.load(index + 1)),
      update: () => rate(ROWS, () => ((edited.stock += 1), edited.save())),
      findAll: () => rate(20, api.findAll),
      async insert() {
        const result = await rate(ROWS, (index) => api.insert(valuesOf(index)));
        await db.query(`DELETE FROM item WHERE id > ${ROWS}`);
        return result;
      },
    },
  );
}

process.on('exit', () => rmSync(folder, { recursive: true }));
process.on('SIGTERM', () => process.exit());
main();
