// A count runs the model's find hooks, which must see what `findAll` shows them.
import { DbRecord } from 'piko-express/db';
import { DataTypes } from 'sequelize';
import { onEachDatabase } from '../support/databases';

onEachDatabase(({ db, table }) => {
  const define = (name, attributes) => db.define(name, attributes, { tableName: table(name), timestamps: false });
  const Shop = define('shop', { isOpen: DataTypes.BOOLEAN });
  const Ware = define('ware', { label: { type: DataTypes.STRING, field: 'the_label' } });
  const association = Ware.belongsTo(Shop, { as: 'shop' });
  Ware.addScope('withShop', { include: ['shop'], limit: 5, attributes: ['id'] });
  class Plain extends DbRecord.from(Ware) {}
  class Scoped extends DbRecord.from(Ware.scope('withShop')) {}

  beforeAll(async () => {
    await db.sync();
    await Shop.bulkCreate([true, false].map((isOpen, index) => ({ id: index + 1, isOpen })));
    await Ware.bulkCreate([1, 1, 2].map((shopId, index) => ({ id: index + 1, shopId, label: 'a' })));
  });

  describe.each(['beforeFind', 'beforeFindAfterExpandIncludeAll', 'beforeFindAfterOptions'])('a %s hook', (hook) => {
    beforeAll(() => {
      Ware.addHook(hook, 'open', ({ include }) => {
        if (include[0].model.name === 'shop') Object.assign(include[0], { where: { isOpen: true }, required: true });
      });
    });
    afterAll(() => void Ware.removeHook(hook, 'open'));

    it('reads an include in any spelling', async () => {
      for (const include of ['shop', ['shop'], association, { association: 'shop' }, { model: Shop, as: 'shop' }])
        expect([await Plain.count({ include }), (await Ware.findAll({ include })).length]).toEqual([2, 2]);
    });

    it("reads the scope's include", async () => {
      expect([await Scoped.count(), await new Scoped().exists(1), await new Scoped().exists(3)]).toEqual([
        2,
        true,
        false,
      ]);
      expect(await Scoped.countBy('label')).toEqual(new Map([['a', 2]]));
    });
  });
});
