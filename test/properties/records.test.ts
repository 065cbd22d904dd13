// One random model and one random run of steps, performed on Sequelize's instances and then on records.
import fc from 'fast-check';
import { DbRecord, transaction } from 'piko-express/db';
import { DataTypes, Op, Sequelize } from 'sequelize';
import { onEachDatabase } from '../support/databases';
import { check } from './seeded';

const HOOKS = ['Validate', 'Save', 'Create', 'Update', 'Destroy', 'Restore'].flatMap((name) => [
  `before${name}`,
  `after${name}`,
]);

/** For each kind of key: its attributes, given a counter, and what the creator of row `n` supplies. */
const KEYS = {
  counted: [() => ({ id: { type: DataTypes.INTEGER, autoIncrement: true } }), () => ({})],
  uuid: [
    (count) => ({
      id: { type: DataTypes.UUID, defaultValue: () => `00000000-0000-4000-8000-${String(count()).padStart(12, '0')}` },
    }),
    () => ({}),
  ],
  text: [() => ({ code: { type: DataTypes.STRING, field: 'the_code' } }), (n) => ({ code: `k${n}` })],
  pair: [
    () => ({ left: { type: DataTypes.INTEGER, field: 'left_id' }, right: { type: DataTypes.INTEGER } }),
    (n) => ({ left: n % 2, right: n }),
  ],
};

const SCOPES = [
  {},
  { where: { rank: { [Op.lt]: 7 } } },
  { where: { [Op.and]: [{ rank: { [Op.ne]: 3 } }] } },
  { attributes: { exclude: ['secret'] } },
];

const flags = ['defaults', 'paranoid', 'version', 'accessors', 'renamed', 'hashes', 'hides', 'validates', 'zoned'];
const models = fc.record({
  key: fc.constantFrom(...Object.keys(KEYS)),
  scope: fc.nat(SCOPES.length - 1),
  ...Object.fromEntries(flags.map((name) => [name, fc.boolean()])),
});

const values = fc.record(
  {
    title: fc.constantFrom('', 'Soup', " it's $1 ", 'no'),
    secret: fc.constantFrom('a', 'b'),
    rank: fc.nat(9),
    day: fc.constantFrom('2026-07-01', '2024-02-29', null),
    at: fc.constantFrom('2026-03-29T01:30:00Z', '2026-12-31T23:00:00Z').map((text) => new Date(text)),
    data: fc.array(fc.nat(3), { maxLength: 2 }).map((list) => ({ list })),
  },
  { requiredKeys: [] },
);
const step = fc.record({
  kind: fc.constantFrom('create', 'load', 'edit', 'edit', 'edit in place', 'save', 'save', 'delete', 'restore'),
  row: fc.nat(2),
  values,
});
const block = fc.record({
  kind: fc.constantFrom('commit', 'roll back'),
  begunByHost: fc.boolean(),
  steps: fc.array(step, { minLength: 1, maxLength: 4 }),
});
const runs = fc
  .tuple(values, fc.array(fc.oneof(step, step, step, block), { minLength: 6, maxLength: 14 }))
  .map(([first, rest]) => [{ kind: 'create', values: first }, ...rest]);

function defineModel(db, tableName, spec, log = []) {
  let made = 0;
  const keys = Object.entries(KEYS[spec.key][0](() => ++made));
  const accessors = {
    get() {
      return this.getDataValue('title')?.toUpperCase() ?? null;
    },
    set(title) {
      this.setDataValue('title', `${title}.`);
    },
  };
  const model = db.define(
    'Thing',
    {
      ...Object.fromEntries(keys.map(([name, options]) => [name, { ...options, primaryKey: true }])),
      title: {
        type: DataTypes.STRING,
        field: spec.renamed ? 'heading' : 'title',
        ...(spec.accessors && accessors),
        ...(spec.validates && { validate: { notContains: 'no' } }),
      },
      secret: DataTypes.STRING,
      rank: { type: DataTypes.INTEGER, defaultValue: spec.defaults ? 5 : 0 },
      day: DataTypes.DATEONLY,
      at: DataTypes.DATE,
      data: { type: DataTypes.JSON, ...(spec.defaults && { defaultValue: { list: [] } }) },
      ...spec.more,
    },
    { tableName, paranoid: spec.paranoid, version: spec.version, defaultScope: SCOPES[spec.scope] },
  );
  for (const hook of HOOKS) model.addHook(hook, (_row, options) => void log.push([hook, Boolean(options.transaction)]));
  if (spec.hashes) model.beforeSave((row) => void (row.changed('secret') && (row.secret = `#${row.secret}`)));
  if (spec.hides) {
    model.prototype.toJSON = function () {
      const { secret, ...shown } = this.get({ plain: true });
      return shown;
    };
  }
  return model;
}

const onInstances = (model) => ({
  make: () => model.build(),
  find: (where, options) => model.findOne({ where, ...options }),
  count: (options) => model.count(options),
  noteChange: (row) => row.changed('data', true),
  save: (row, options) =>
    row.save(options).then(
      () => true,
      (error) => (error.name === 'SequelizeValidationError' ? false : Promise.reject(error)),
    ),
  remove: (row, options) => row.destroy(options),
  instanceOf: (row) => row,
  inTransaction: (_byHost, task) => model.sequelize.transaction((given) => task({ transaction: given }, given)),
});

function onRecords(model) {
  class Thing extends DbRecord.from(model) {}
  const db = model.sequelize;
  return {
    make: () => new Thing(),
    find: (where, options) => Thing.findByPk(Object.keys(where).length > 1 ? where : Object.values(where)[0], options),
    count: (options) => Thing.count(options),
    noteChange() {},
    save: (row, options) => row.save(options),
    remove: (row, options) => row.delete(options),
    instanceOf: (row) => row.getInstance(),
    inTransaction: (byHost, task) =>
      byHost
        ? db.transaction((given) => task({ transaction: given }, given))
        : transaction(db, (given) => task({}, given)),
  };
}

/** Gives all that can be seen of a run: hooks, outcomes and JSON as they come, and the rows at the end. */
async function perform(db, tableName, spec, steps, sideOf) {
  const log = [];
  const model = defineModel(db, tableName, spec, log);
  const side = sideOf(model);
  await db.getQueryInterface().bulkDelete(tableName, {});
  const held = [];
  const keyOf = (row) => Object.fromEntries(model.primaryKeyAttributes.map((name) => [name, row[name]]));
  // The clock and a table's counter have moved on by the second run.
  const steady = (json) =>
    JSON.parse(JSON.stringify(json), (name, value) => {
      if (/^(created|updated|deleted)At$/.test(name)) return value === null ? undefined : 'set';
      return name === 'id' && spec.key === 'counted' ? held.findIndex(({ key }) => key.id === value) : value;
    });

  async function take({ kind, row: index, values: given }, options, current) {
    const slot = held[index % held.length] ?? {};
    const { row } = slot;
    if (kind === 'create') {
      const made = Object.assign(side.make(), KEYS[spec.key][1](log.length), structuredClone(given));
      const isSaved = await side.save(made, options);
      if (isSaved) held.push({ row: made, key: keyOf(made) });
      return [isSaved, isSaved && steady(made)];
    }
    if (kind === 'load' && slot.key) Object.assign(slot, { row: await side.find(slot.key, options), isDeleted: false });
    else if (!row || Boolean(slot.isDeleted) !== (kind === 'restore')) return 'skipped';
    else if (kind === 'edit') Object.assign(row, structuredClone(given));
    else if (kind === 'edit in place' && row.data?.list?.push(1)) side.noteChange(row);
    else if (kind === 'save') return [await side.save(row, options), steady(row)];
    // A soft deletion validates. When that fails, an instance keeps its new `deletedAt`, and a record does not.
    else if (/delete|restore/.test(kind) && spec.validates && /no/i.test(row.title)) return 'skipped';
    else if (kind === 'delete') {
      await side.remove(row, options);
      Object.assign(slot, { isDeleted: true, row: spec.paranoid ? row : null });
    } else if (kind === 'restore') {
      await side.instanceOf(row).restore({ transaction: current });
      slot.isDeleted = false;
    }
    return [steady(slot.row ?? null), await side.count(options)];
  }

  for (const each of steps) {
    if (!each.steps) log.push([each.kind, await take(each, {})]);
    else {
      const rollBack = new Error('Roll back');
      const work = async (options, current) => {
        for (const inner of each.steps) log.push([inner.kind, await take(inner, options, current)]);
        if (each.kind === 'roll back') throw rollBack;
      };
      await side.inTransaction(each.begunByHost, work).catch(async (error) => {
        if (error !== rollBack) throw error;
        // An instance forgets the changes that were rolled back, and a record does not. Both start afresh.
        for (const slot of held) Object.assign(slot, { row: await side.find(slot.key, {}), isDeleted: false });
      });
    }
  }
  const order = model.primaryKeyAttributes;
  const rows = await model.unscoped().findAll({ paranoid: false, order });
  return { log, rows: steady(rows.map(({ dataValues }) => dataValues)) };
}

onEachDatabase(({ db, url, table }) => {
  const zoned = db.getDialect() === 'sqlite' ? db : new Sequelize(url, { logging: false, timezone: '+05:30' });
  const tables = Object.fromEntries(Object.keys(KEYS).map((key) => [key, table(`things_${key}`)]));

  // One table for each kind of key has the columns of every model.
  beforeAll(async () => {
    const more = { heading: DataTypes.STRING, version: { type: DataTypes.INTEGER, defaultValue: 0 } };
    for (const [key, name] of Object.entries(tables)) await defineModel(db, name, { key, paranoid: true, more }).sync();
  });
  afterAll(() => zoned === db || zoned.close());

  test('records give the rows, the JSON and the order of hooks that instances give', async () => {
    const hooks = new Set();
    const agree = async (spec, steps) => {
      const run = (sideOf) => perform(spec.zoned ? zoned : db, tables[spec.key], spec, steps, sideOf);
      const expected = await run(onInstances);
      expect(await run(onRecords)).toEqual(expected);
      for (const [name] of expected.log) hooks.add(name);
    };
    await check(fc.asyncProperty(models, runs, agree), 15);
    expect([...hooks]).toEqual(expect.arrayContaining(['afterCreate', 'afterUpdate', 'afterDestroy']));
  }, 1_800_000);
});
