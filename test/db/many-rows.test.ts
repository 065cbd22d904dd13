import { DataTypes } from 'sequelize';
import { DbRecord, transaction } from 'piko-express/db';
import { coded, onEachDatabase, saved, useTables } from '../support/databases';

onEachDatabase(({ db, table }) => {
  const schema = { id: 'int', postId: { type: 'int', name: 'post_id' }, voter: 'string', up: 'bool', serial: 'bigint' };
  class Vote extends DbRecord.define({ tableName: table('vote'), schema }) {}
  const DraftModel = db.define('Draft', { owner: DataTypes.STRING }, { tableName: table('draft'), paranoid: true });
  class Draft extends DbRecord.from(DraftModel) {}
  useTables(db, Vote, Draft);
  beforeAll(async () => {
    const schema = db.getQueryInterface();
    if (db.getDialect() === 'mysql') await schema.changeColumn(Vote.tableName, 'voter', DataTypes.STRING);
    await schema.addIndex(Vote.tableName, ['post_id', 'voter'], { unique: true });
  });

  const vote = (postId, voter, more = {}) => new Vote(db).bind({ postId, voter, ...more });
  const voters = async () => (await Vote.findAll({ db, order: ['id'] })).map(({ voter }) => voter);

  describe('insertIfAbsent()', () => {
    it('lets one of many equal records in, and leaves the others new and without errors', async () => {
      const votes = Array.from({ length: 10 }, () => vote(1, 'ann'));
      const inserted = await Promise.all(votes.map((each) => each.insertIfAbsent()));
      expect(inserted.filter(Boolean)).toHaveLength(1);
      expect(votes.map((each) => !each.isNewRecord)).toEqual(inserted);
      expect(votes.flatMap((each) => Object.keys(each.getErrors()))).toEqual([]);
      expect(await voters()).toEqual(['ann']);
    });

    it('leaves its transaction usable', async () => {
      await transaction(db, async () => {
        for (const voter of ['ann', 'ann', 'bob']) await vote(1, voter).insertIfAbsent();
      });
      expect(await voters()).toEqual(['ann', 'bob']);
    });

    it("throws other faults, and a duplicate of a hook's own", async () => {
      const unfit = Object.assign(vote(1, 'ann'), { voter: 'a\0' });
      await expect(unfit.insertIfAbsent()).rejects.toEqual(coded('E_INVALID_VALUE'));
      await saved(vote(1, 'ann'));
      const hooked = Object.assign(vote(2, 'bob'), { beforeSave: () => vote(1, 'ann').insert() });
      await expect(hooked.insertIfAbsent()).rejects.toEqual(coded('E_UNIQUE_VIOLATION'));
    });

    // Two inserts that have waited for the same key deadlock there when it comes free.
    if (db.getDialect() === 'mysql') {
      it('outlives a deadlock', async () => {
        const holder = await db.transaction();
        await vote(1, 'ann').insert({ transaction: holder });
        const racing = Promise.all([vote(1, 'ann').insertIfAbsent(), vote(1, 'ann').insertIfAbsent()]);
        const waiting = `SELECT id FROM information_schema.processlist WHERE info LIKE 'INSERT%${Vote.tableName}%'`;
        while ((await db.query(waiting))[0].length < 2);
        await holder.rollback();
        expect((await racing).sort()).toEqual([false, true]);
      });
    }

    it('never fails when it races with deleteAll()', async () => {
      const toggle = async (_, index) => {
        for (let round = 0; round < 30; round++) {
          if ((index + round) % 3) await vote(1, 'ann').insertIfAbsent();
          else await Vote.deleteAll({ postId: 1, voter: 'ann' }, { db });
        }
      };
      await Promise.all(Array.from({ length: 5 }, toggle));
      expect(await Vote.count({ db })).toBeLessThanOrEqual(1);
    });
  });

  describe('deleteAll()', () => {
    it('deletes the rows that equal all the values', async () => {
      for (const each of [vote(1, 'ann'), vote(1, 'bob'), vote(2, 'ann'), vote(2, 'a $b')]) await saved(each);
      expect(await Vote.deleteAll({ postId: '2', voter: 'a $b' }, { db })).toBe(1);
      expect(await Vote.deleteAll({ postId: 1 }, { db })).toBe(2);
      expect(await voters()).toEqual(['ann']);
    });

    it.each([[undefined], [{}], [{ postId: 1, voter: undefined }], [{ up: null }], [{ voter: ['ann'] }]])(
      'deletes nothing for %j',
      async (values) => {
        await saved(vote(1, 'ann'));
        expect(await Vote.deleteAll(values, { db })).toBe(0);
        expect(await voters()).toEqual(['ann']);
      },
    );

    it('is undone with its transaction', async () => {
      await saved(vote(1, 'ann'));
      const failing = transaction(db, async () => {
        throw new Error(`deleted ${await Vote.deleteAll({ postId: 1 }, { db })}`);
      });
      await expect(failing).rejects.toThrow('deleted 1');
      expect(await voters()).toEqual(['ann']);
    });

    it("keeps a wrapped model's hooks and paranoid deletes", async () => {
      for (const owner of ['ann', 'bob']) await saved(new Draft(), { owner });
      const seen = [];
      DraftModel.afterDestroy('note', ({ owner }) => void seen.push(owner));
      expect(await Draft.deleteAll({ owner: 'ann' })).toBe(1);
      DraftModel.removeHook('afterDestroy', 'note');
      expect(seen).toEqual(['ann']);
      expect(await Draft.countBy('owner')).toEqual(new Map([['bob', 1]]));
      expect(await DraftModel.count({ paranoid: false })).toBe(2);
    });
  });

  describe('countBy()', () => {
    it("counts by values of the field's own type", async () => {
      const serial = '9007199254740993';
      await saved(vote(1, 'ann', { up: true, serial }));
      await saved(vote(1, 'bob', { up: false, serial }));
      await saved(vote(2, 'ann', { up: true }));
      const counts = async (field, options = {}) => [...(await Vote.countBy(field, { db, ...options }))].sort();
      // prettier-ignore
      expect([await counts('postId'), await counts('up'), await counts('serial')]).toEqual([
        [[1, 2], [2, 1]],
        [[false, 1], [true, 2]],
        [[null, 1], [serial, 2]],
      ]);
      expect(await counts('voter', { where: { postId: 2 } })).toEqual([['ann', 1]]);
      expect(await counts('voter', { where: { postId: [] } })).toEqual([]);
    });

    it('refuses a field that is no column', () =>
      expect(Vote.countBy('votr', { db })).rejects.toEqual(coded('E_UNKNOWN_COLUMN', /voter/)));
  });
});
