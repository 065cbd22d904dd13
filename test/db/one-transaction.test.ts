// There is one transaction, whoever has begun it.
import { AsyncLocalStorage } from 'node:async_hooks';
import { DataTypes, Sequelize } from 'sequelize';
import { DbRecord, transaction } from 'piko-express/db';
import { coded, onEachDatabase, saved, sqliteFile, useTables } from '../support/databases';

// What Sequelize needs of a namespace of cls-hooked's.
const storage = new AsyncLocalStorage();
Sequelize.useCLS({
  run: (task) => storage.run(new Map(storage.getStore()), task),
  bind: (task) => AsyncLocalStorage.bind(task),
  get: (key) => storage.getStore()?.get(key),
  set: (key, value) => storage.getStore()?.set(key, value),
});

onEachDatabase(({ db, table }) => {
  const tableName = table('entry');
  const attributes = { name: { type: DataTypes.STRING(50), unique: true }, n: DataTypes.INTEGER, m: DataTypes.INTEGER };
  const EntryModel = db.define('Entry', attributes, { tableName, timestamps: false });
  class Wrapped extends DbRecord.from(EntryModel) {}
  class Defined extends DbRecord.define({ tableName, schema: { id: 'int', name: 'string', n: 'int', m: 'int' } }) {}
  useTables(db, Wrapped);

  const names = async () => (await EntryModel.findAll({ order: ['name'] })).map(({ name }) => name);
  const ours = (task) => transaction(db, task);
  const hosts = (task) => db.transaction(task);
  const undone = (begin, task) =>
    expect(begin(async (joined) => (await task(joined), Promise.reject(new Error('undo'))))).rejects.toThrow('undo');
  const add = (name, options) => Object.assign(new Defined(db), { name }).save(options);
  const addEach = async (name) => {
    await add(`${name} defined`);
    await saved(new Wrapped(), { name: `${name} wrapped` });
    await EntryModel.create({ name: `${name} plain` });
  };

  describe.each([
    ["ours inside the host's", hosts, ours],
    ["the host's inside ours", ours, hosts],
  ])('under CLS, %s', (_name, outer, inner) => {
    it('is rolled back with the outer one', async () => {
      await undone(outer, async () => {
        await addEach('outer');
        await inner(() => addEach('inner'));
        expect(await Defined.count({ db })).toBe(6);
      });
      expect(await names()).toEqual([]);
    });

    it('is rolled back by itself, with its afterCommit callbacks', async () => {
      const ran = [];
      await outer(async (joined) => {
        joined.afterCommit(() => ran.push('outer'));
        await undone(inner, (nested) => (nested.afterCommit(() => ran.push('lost')), addEach('lost')));
        await inner((nested) => (nested.afterCommit(() => ran.push('kept')), add('kept')));
        expect(ran).toEqual([]);
      });
      expect([await names(), ran]).toEqual([['kept'], ['outer', 'kept']]);
    });
  });

  describe.each([
    ['ours', ours],
    ["the host's", hosts],
  ])('in %s', (_name, begin) => {
    it.each([Wrapped, Defined])('%p has every edit still to save after a rollback', async (Type) => {
      const [old, fresh] = [await saved(new Type(db), { name: 'old' }), Object.assign(new Type(db), { name: 'fresh' })];
      await undone(begin, async () => {
        for (const record of [old, fresh]) await saved(await saved(record, { n: 1 }), { m: 2 });
      });
      expect([fresh.isNewRecord, fresh.id]).toEqual([true, null]);
      for (const record of [old, fresh]) await saved(record);
      expect(await EntryModel.count({ where: { n: 1, m: 2 } })).toBe(2);
    });

    it('a duplicate that insertIfAbsent() meets costs no other write', async () => {
      await begin(async () => {
        await add('a');
        const absent = [Wrapped, Defined].map((Type) => new Type(db).bind({ name: 'a' }).insertIfAbsent());
        expect((await Promise.all([...absent, EntryModel.create({ name: 'b' })])).slice(0, 2)).toEqual([false, false]);
      });
      expect(await names()).toEqual(['a', 'b']);
    });

    it('an afterCommit callback can save, and one that throws undoes nothing', async () => {
      const record = Object.assign(new Defined(db), { name: 'a' });
      const task = async (joined) => {
        await record.save();
        joined.afterCommit(() => add('b'));
        joined.afterCommit(() => Promise.reject(new Error('callback')));
      };
      await expect(begin(task)).rejects.toThrow('callback');
      await saved(record, { n: 1 });
      expect(await names()).toEqual(['a', 'b']);
    });

    it("a record of another connection's stays out", async () => {
      const other = new Sequelize(sqliteFile(), { logging: false });
      await Defined.model(other).sync();
      await undone(begin, () => saved(new Defined(other), { name: 'a' }));
      expect(await Defined.count({ db: other }).finally(() => other.close())).toBe(1);
    });
  });

  it("joins what a record's hooks save to the transaction that save() was given", async () => {
    class Audited extends Defined {
      afterSave = () => add('audit');
    }
    const given = await db.transaction();
    await new Audited(db).save({ transaction: given });
    expect(await Defined.count({ db, transaction: given })).toBe(2);
    await given.rollback();
    await expect(add('late', { transaction: given })).rejects.toEqual(coded('E_TRANSACTION_ENDED'));
    expect(await names()).toEqual([]);
  });

  it("commits after a host's savepoint has undone only its own writes, also one that names the parent", async () => {
    await hosts(async (parent) => {
      await add('before');
      const nested = (task) => db.transaction({ transaction: parent }, task);
      await undone(
        nested,
        async () => (await add('own'), EntryModel.create({ name: 'also' }, { transaction: parent })),
      );
      await add('after');
    });
    expect(await names()).toEqual(['after', 'before']);
  });

  it.each([ours, hosts])(
    '%p fails when a savepoint that is rolled back by hand undoes a write outside it',
    async (begin) => {
      const task = async (parent) => {
        const savepoint = await db.transaction({ transaction: parent });
        await add('outside', { transaction: parent });
        await savepoint.rollback();
      };
      await expect(begin(task)).rejects.toEqual(coded('E_TRANSACTION_ENDED', /beside it/));
    },
  );

  it("on PostgreSQL alone, undoes a caught write whose model's after hook throws", async () => {
    EntryModel.afterCreate('refuse', ({ name }) =>
      name === 'refused' ? Promise.reject(new Error('hook')) : undefined,
    );
    const record = Object.assign(new Wrapped(), { name: 'refused' });
    await ours(async () => {
      await add('kept');
      await expect(record.save()).rejects.toThrow('hook');
    }).finally(() => EntryModel.removeHook('afterCreate', 'refuse'));
    const expected = db.getDialect() === 'postgres' ? [['kept'], true] : [['kept', 'refused'], false];
    expect([await names(), record.isNewRecord]).toEqual(expected);
  });

  it("leaves apart a transaction of the host's that asks for it", async () => {
    if (db.getDialect() === 'sqlite') return expect(await db.transaction({ transaction: null }, names)).toEqual([]);
    await undone(ours, () => db.transaction({ transaction: null }, () => add('apart')));
    expect(await names()).toEqual(['apart']);
  });

  if (db.getDialect() !== 'mysql') return;

  it('writes nothing more for a transaction that has lost a deadlock', async () => {
    const ids = [(await saved(new Defined(db), { name: 'a' })).id, (await saved(new Defined(db), { name: 'b' })).id];
    let [waiting, open] = [2, undefined];
    const bothHoldOne = new Promise((resolve) => (open = resolve));
    const cross = (n, [first, second]) =>
      hosts(async () => {
        await saved(await new Defined(db).load(first), { n });
        if (--waiting === 0) open();
        await bothHoldOne;
        const record = Object.assign(await new Defined(db).load(second), { n });
        await record.save().catch(async (error) =>
          Promise.reject(
            await add('after').then(
              () => 'saved',
              () => error,
            ),
          ),
        );
      });
    const results = await Promise.allSettled([cross(1, ids), cross(2, ids.toReversed())]);
    const winner = results.findIndex(({ status }) => status === 'fulfilled');
    expect(results[1 - winner].reason.message).toMatch(/Deadlock/);
    expect((await EntryModel.findAll()).map(({ n }) => n)).toEqual([winner + 1, winner + 1]);
  });
});
