import { DbRecord } from 'piko-express/db';
import { DataTypes } from 'sequelize';
import { onEachDatabase, saved, useTables } from '../support/databases';

onEachDatabase(({ db, table }) => {
  const tableName = table('reading');
  const attributes = {
    sensor: { type: DataTypes.INTEGER, primaryKey: true },
    at: { type: DataTypes.DATE(3), primaryKey: true, field: 'taken_at' },
    level: DataTypes.INTEGER,
  };
  const model = db.define('Reading', attributes, { tableName, paranoid: true, createdAt: false, updatedAt: false });
  const schema = { sensor: 'int', at: { type: 'datetime', name: 'taken_at' }, level: 'int' };
  class Wrapped extends DbRecord.from(model) {}
  class Defined extends DbRecord.define({ tableName, schema, primaryKey: ['sensor', 'at'] }) {}
  useTables(db, Wrapped);

  it.each([Wrapped, Defined])('%p updates and deletes the one row whose key has that date', async (Type) => {
    const [one, other] = [1, 2].map((day) => ({ sensor: 1, at: new Date(`2026-07-0${day}T10:00:00.123Z`) }));
    const levels = async () => (await model.findAll({ order: ['at'] })).map(({ level }) => level);
    await saved(new Type(db), { ...other, level: 9 });
    await saved(await saved(new Type(db), { ...one, level: 1 }), { level: 2 });
    expect(await levels()).toEqual([2, 9]);
    const loaded = await saved(await new Type(db).load(one), { level: 3 });
    expect(await levels()).toEqual([3, 9]);
    await loaded.delete();
    expect(await levels()).toEqual([9]);
  });
});
