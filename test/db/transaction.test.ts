import { setTimeout as sleep } from 'node:timers/promises';
import { Sequelize } from 'sequelize';
import { Controller } from 'piko-express';
import { DbRecord, transaction } from 'piko-express/db';
import { coded, onEachDatabase, saved, useTables } from '../support/databases';
import { mount } from '../support/http';
import { site } from '../support/site';

function transactionTests({ db, table }) {
  class Item extends DbRecord.define({ tableName: table('item'), schema: { id: 'int', name: 'string', n: 'int' } }) {}
  useTables(db, Item);

  const add = (name, values = {}) => saved(new Item(db), { name, n: 0, ...values });
  const names = async () => (await Item.findAll({ db })).map(({ name }) => name).sort();
  const failing = (task) =>
    expect(
      transaction(db, async () => {
        await task();
        throw new Error('undo');
      }),
    ).rejects.toThrow('undo');

  it('commits what records write, and gives the result', async () => {
    expect(await transaction(db, async () => (await add('a'), names()))).toEqual(['a']);
    expect(await names()).toEqual(['a']);
  });

  it('rolls back, and the records can then be saved again', async () => {
    const [fresh, edited, deleted] = [
      Object.assign(new Item(db), { name: 'fresh' }),
      await add('old'),
      await add('kept'),
    ];
    await failing(() => Promise.all([fresh.save(), saved(edited, { name: 'edited' }), deleted.delete()]));
    expect([await names(), fresh.id, fresh.isNewRecord, deleted.isNewRecord]).toEqual([
      ['kept', 'old'],
      null,
      true,
      false,
    ]);
    await Promise.all([fresh.save(), edited.save()]);
    expect(await names()).toEqual(['edited', 'fresh', 'kept']);
  });

  it('commits 20 parallel read-then-write transactions', async () => {
    const { id } = await add('counter');
    const increment = async () => {
      const item = await Item.findByPk(id, { db, lock: true });
      await saved(item, { n: item.n + 1 });
    };
    await Promise.all(Array.from({ length: 20 }, () => transaction(db, increment)));
    expect((await new Item(db).load(id)).n).toBe(20);
  });

  it('makes nested calls savepoints, also deep and side by side', async () => {
    await transaction(db, async () => {
      await failing(async () => {
        await add('lost 1');
        await transaction(db, () => add('lost 2'));
      });
      await Promise.all([
        failing(async () => (await add('lost 3'), sleep(10))),
        add('a'),
        transaction(db, () => add('b')),
      ]);
    });
    expect(await names()).toEqual(['a', 'b']);
  });

  it('carries on after a failed save that the task has caught', async () => {
    const { id } = await add('first');
    await transaction(db, async () => {
      await add('before');
      await expect(Object.assign(new Item(db), { id }).insert()).rejects.toEqual(coded('E_UNIQUE_VIOLATION'));
      await add('after');
    });
    expect(await names()).toEqual(['after', 'before', 'first']);
  });

  it('refuses a write that arrives after another branch has thrown, or after the commit', async () => {
    const gate = deferred();
    const late = [];
    const writeLater = () => void late.push(gate.promise.then(() => add('late')).catch((error) => error));
    await failing(async () => (writeLater(), add('early')));
    await transaction(db, writeLater);
    gate.resolve();
    expect(await Promise.all(late)).toEqual([coded('E_TRANSACTION_ENDED'), coded('E_TRANSACTION_ENDED')]);
    expect(await names()).toEqual([]);
  });

  describe('when a nested call fails', () => {
    /** Runs `beside` while a nested transaction is open, and then fails that one. */
    const besideFailure = (beside) =>
      transaction(db, async (joined) => {
        const [begun, done] = [deferred(), deferred()];
        const nested = failing(async () => (await add('lost'), begun.resolve(), done.promise));
        await begun.promise.then(() => beside({ transaction: joined })).finally(done.resolve);
        await nested;
      });

    it('fails the commit if a plain write beside it was undone too', async () => {
      const pay = (options) => Item.model(db).create({ name: 'payment' }, options);
      await expect(besideFailure(pay)).rejects.toEqual(coded('E_TRANSACTION_ENDED', /nested transaction\(\)/));
      expect(await names()).toEqual([]);
    });

    it('commits if only finders ran beside it', async () => {
      const counts = [];
      await besideFailure(async (options) => counts.push(await Item.model(db).count(options), (await names()).length));
      expect([counts, await names()]).toEqual([[1, 1], []]);
    });

    it('refuses a plain write that the failed task has left behind', async () => {
      const gate = deferred();
      await transaction(db, async (joined) => {
        let late;
        const pay = () => Item.model(db).create({ name: 'late' }, { transaction: joined });
        await failing(() => void (late = gate.promise.then(pay)));
        gate.resolve();
        await expect(late).rejects.toEqual(coded('E_TRANSACTION_ENDED'));
        await add('kept');
      });
      expect(await names()).toEqual(['kept']);
    });
  });

  it('hands the transaction to plain Sequelize code', async () => {
    const task = async (joined) => {
      await Item.model(db).create({ name: 'plain' }, { transaction: joined });
      throw new Error(String(await names()));
    };
    await expect(transaction(db, task)).rejects.toThrow('plain');
    expect(await names()).toEqual([]);
  });

  it('never shares a transaction between requests, nor undoes a write from outside', async () => {
    class DefaultController extends Controller {
      indexAction({ name }) {
        const write = () => saved(this.create(Item), { name });
        if (name.startsWith('outside')) return write();
        return transaction(db, async () => {
          const item = await write();
          await sleep(2);
          if (name.startsWith('lost')) throw new Error('undo');
          return item;
        });
      }
    }
    const client = await mount(site({ default: DefaultController }, { components: { db } }));
    const all = Array.from({ length: 30 }, (_, index) => `${['kept', 'lost', 'outside'][index % 3]} ${index}`);
    await Promise.all(
      all.map((name) =>
        client
          .post('/site')
          .query({ name })
          .expect(name.startsWith('lost') ? 500 : 200),
      ),
    );
    expect(await names()).toEqual(all.filter((name) => !name.startsWith('lost')).sort());
  });

  return { Item, add, names };
}

function deferred() {
  let resolve;
  return { promise: new Promise((settle) => (resolve = settle)), resolve };
}

onEachDatabase((database) => {
  const { db } = database;
  const { Item, add, names } = transactionTests(database);

  it("joins a transaction of the host's when it is given", async () => {
    const hosts = await db.transaction();
    await Object.assign(new Item(db), { name: 'a' }).save({ transaction: hosts });
    expect(await Item.count({ db, transaction: hosts })).toBe(1);
    await hosts.rollback();
    expect(await names()).toEqual([]);
  });

  it('never reports a commit that the database has turned into a rollback', async () => {
    const task = async (joined) => {
      await add('a');
      await db.query('SELECT nothing FROM nowhere', { transaction: joined }).catch(() => {});
    };
    const committed = await transaction(db, task).then(
      () => true,
      () => false,
    );
    expect(await names()).toEqual(committed ? ['a'] : []);
  });
});

describe('on SQLite in memory', () => {
  const db = new Sequelize({ dialect: 'sqlite', storage: ':memory:', logging: false });
  transactionTests({ db, table: (name) => name });
  afterAll(() => db.close());
});
